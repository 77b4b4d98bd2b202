// A canvas of pixels, for PNG and JPEG.

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "client/cli/formats/formats.h"
#include "client/cli/picture/canvas.h"
#include "client/cli/picture/font.h"

namespace lacuna::cli {
namespace {

class RasterCanvas final : public Canvas {
 public:
  RasterCanvas(int width, int height, bool as_jpeg)
      : width_(width),
        height_(height),
        as_jpeg_(as_jpeg),
        pixels_{.shape = {3, height, width},
                .values = std::vector(std::size_t{3} * width * height, 1.0)} {}

  void Line(const std::vector<Point>& points, const Pen& pen) override {
    double travelled = 0;
    for (std::size_t i = points.size() > 1 ? 1 : 0; i < points.size(); ++i) {
      const Point from = points[i > 0 ? i - 1 : 0];
      const Point to = points[i];
      const double length = std::hypot(to.x - from.x, to.y - from.y);
      const int steps = 1 + static_cast<int>(length / 2);
      const auto at = [&](int step) {
        return Point{std::lerp(from.x, to.x, 1.0 * step / steps),
                     std::lerp(from.y, to.y, 1.0 * step / steps)};
      };
      for (int step = 0; step < steps; ++step, travelled += length / steps) {
        if (!pen.is_dashed || std::fmod(travelled, 2 * kDash) < kDash - pen.width)
          Stroke(at(step), at(step + 1), pen);
      }
    }
  }

  void Fill(const Box& box, Colour colour) override {
    for (auto y = std::lround(box.top); y < std::lround(box.bottom()); ++y) {
      for (auto x = std::lround(box.left); x < std::lround(box.right()); ++x)
        Blend(x, y, colour, 1);
    }
  }

  void Text(Point baseline, const std::string& text, const Lettering& lettering) override {
    const auto back = std::lround(lettering.anchor * TextWidth(text, lettering.size));
    const auto left = std::lround(baseline.x);
    const auto top = std::lround(baseline.y);
    TraceText(text, lettering.size, [&](int x, int y, double coverage) {
      lettering.runs_upwards ? Blend(left + y, top + back - x, 0, coverage)
                             : Blend(left - back + x, top + y, 0, coverage);
    });
  }

  void Image(const Box& box, const NdArray& levels) override {
    const auto height = std::lround(box.height);
    const auto width = std::lround(box.width);
    const NdArray fitted = Resampled(levels, height, width);
    for (std::int64_t i = 0; i < 3 * height * width; ++i)
      At(i / width / height, std::lround(box.left) + i % width,
         std::lround(box.top) + i / width % height) = fitted.values[i % fitted.size()];
  }

  std::string Finish() override {
    const auto green = pixels_.values.begin() + width_ * height_;
    if (std::equal(green, pixels_.values.end(), pixels_.values.begin()))
      pixels_ = Slice(pixels_, 0);  // Grey.
    return as_jpeg_ ? FormatJpeg(pixels_) : FormatPng(pixels_, 8);
  }

 private:
  double& At(std::int64_t channel, std::int64_t x, std::int64_t y) {
    return pixels_.values[(channel * height_ + y) * width_ + x];
  }

  void Blend(std::int64_t x, std::int64_t y, Colour colour, double coverage) {
    if (x < 0 || y < 0 || x >= width_ || y >= height_ || coverage <= 0) return;
    for (int channel = 0; channel < 3; ++channel) {
      double& level = At(channel, x, y);
      level =
          std::lerp(level, (colour >> (16 - 8 * channel) & 255U) / 255.0, std::min(coverage, 1.0));
    }
  }

  // For a short piece of a line: a pixel's coverage follows from its distance.
  void Stroke(Point from, Point to, const Pen& pen) {
    const Point along{to.x - from.x, to.y - from.y};
    const double squared = along.x * along.x + along.y * along.y + 1e-12;
    const auto reach = std::lround(pen.width / 2 + 3);
    for (auto y = std::lround(from.y) - reach; y <= std::lround(from.y) + reach; ++y) {
      for (auto x = std::lround(from.x) - reach; x <= std::lround(from.x) + reach; ++x) {
        const Point offset{static_cast<double>(x) - from.x, static_cast<double>(y) - from.y};
        const double share =
            std::clamp((offset.x * along.x + offset.y * along.y) / squared, 0.0, 1.0);
        const double distance = std::hypot(offset.x - share * along.x, offset.y - share * along.y);
        Blend(x, y, pen.colour, (pen.width + 0.8) / 2 - distance);
      }
    }
  }

  std::int64_t width_;
  std::int64_t height_;
  bool as_jpeg_;
  NdArray pixels_;
};

}  // namespace

NdArray Resampled(const NdArray& levels, std::int64_t height, std::int64_t width) {
  const std::int64_t rows = levels.shape.rbegin()[1];
  const std::int64_t columns = levels.shape.back();
  NdArray fitted{.shape = {levels.size() / rows / columns, height, width}, .values = {}};
  for (std::int64_t i = 0; i < EntryCount(fitted.shape); ++i) {
    const std::int64_t top = i / width * rows / height;  // Counted through all channels.
    const std::int64_t bottom = std::max(top + 1, (i / width + 1) * rows / height);
    const std::int64_t left = i % width * columns / width;
    const std::int64_t right = std::max(left + 1, (i % width + 1) * columns / width);
    double sum = 0;
    for (std::int64_t row = top; row < bottom; ++row) {
      for (std::int64_t column = left; column < right; ++column)
        sum += levels.values[row * columns + column];
    }
    fitted.values.push_back(sum / static_cast<double>((bottom - top) * (right - left)));
  }
  return fitted;
}

std::unique_ptr<Canvas> MakeRasterCanvas(int width, int height, bool as_jpeg) {
  return std::make_unique<RasterCanvas>(width, height, as_jpeg);
}

}  // namespace lacuna::cli
