#include "client/cli/picture/chart.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "absl/strings/str_format.h"

namespace lacuna::cli {
namespace {

constexpr int kLeftMargin = 110;
constexpr int kRightMargin = 40;
constexpr int kTopMargin = 70;
constexpr int kBottomMargin = 60;
constexpr double kGridInk = 0.88;

// Maps an axis's values to the pixels from `first` to `last`, and rounds its range out to ticks.
class Scale {
 public:
  Scale(const Axis& axis, const std::vector<Series>& all, std::vector<double> Series::*values,
        int first, int last)
      : logarithmic_(axis.logarithmic), first_(first), last_(last) {
    for (const Series& series : all) {
      for (const double value : series.*values) {
        if (!std::isfinite(Level(value))) continue;
        low_ = std::min(low_, Level(value));
        high_ = std::max(high_, Level(value));
      }
    }
    if (low_ > high_) low_ = high_ = 0;
    const double rough =
        std::max({(high_ - low_) / 5, 1e-9 * std::abs(high_), logarithmic_ ? 1.0 : 1e-300});
    const double decade = std::pow(10.0, std::floor(std::log10(rough)));
    const double multiple = rough / decade;
    step_ = decade * (multiple <= 1 ? 1 : multiple <= 2 ? 2 : multiple <= 5 ? 5 : 10);
    low_ = std::floor(low_ / step_);
    high_ = std::max(std::ceil(high_ / step_), low_ + 1);
  }

  double Pixel(double value) const {
    return std::lerp(first_, last_, (Level(value) / step_ - low_) / (high_ - low_));
  }

  std::vector<double> Ticks() const {
    std::vector<double> ticks;
    for (int i = 0; i <= high_ - low_; ++i)
      ticks.push_back(logarithmic_ ? std::pow(10.0, (low_ + i) * step_) : (low_ + i) * step_);
    return ticks;
  }

 private:
  double Level(double value) const { return logarithmic_ ? std::log10(value) : value; }

  bool logarithmic_;
  double first_;
  double last_;
  double low_ = INFINITY;  // In steps, once the range is known.
  double high_ = -INFINITY;
  double step_ = 1;
};

void Stroke(Canvas& canvas, Series::Style style, std::pair<double, double> from,
            std::pair<double, double> to) {
  const auto [x, y] = to;
  if (style == Series::Style::kPoints) {
    for (int offset = -2; offset <= 2; ++offset)
      canvas.Line(x - 2, y + offset, x + 2, y + offset, 0);
    return;
  }
  const bool dashed = style == Series::Style::kDashed;
  for (const int offset : {0, 1})
    canvas.Line(from.first, from.second + offset, x, y + offset, dashed ? 0.45 : 0, dashed);
}

}  // namespace

void Chart::Draw(Canvas& canvas, int left) const {
  const int begin = left + kLeftMargin;
  const int end = left + kWidth - kRightMargin;
  const int bottom = kHeight - kBottomMargin;
  const Scale across(x, series, &Series::x, begin, end);
  const Scale up(y, series, &Series::y, bottom, kTopMargin);
  canvas.CentredText(left + kWidth / 2, 12, title);
  canvas.Text(left + 12, kTopMargin - 28, y.label);
  canvas.CentredText((begin + end) / 2, kHeight - 24, x.label);
  for (const double tick : across.Ticks()) {
    canvas.Line(across.Pixel(tick), bottom, across.Pixel(tick), kTopMargin, kGridInk);
    canvas.CentredText(across.Pixel(tick), bottom + 10, absl::StrFormat("%.6g", tick));
  }
  for (const double tick : up.Ticks()) {
    const std::string label = absl::StrFormat("%.4g", tick);
    canvas.Line(begin, up.Pixel(tick), end, up.Pixel(tick), kGridInk);
    canvas.Text(begin - 8 - std::ssize(label) * Canvas::kLetterWidth, up.Pixel(tick) - 7, label);
  }

  int legend = end;
  for (const Series& one : series) {
    std::optional<std::pair<double, double>> previous;
    for (std::size_t i = 0; i < one.x.size(); ++i) {
      const std::pair point(across.Pixel(one.x[i]), up.Pixel(one.y[i]));
      if (!std::isfinite(point.first + point.second)) continue;
      Stroke(canvas, one.style, previous.value_or(point), point);
      previous = point;
    }
    if (one.name.empty()) continue;
    legend -= std::ssize(one.name) * Canvas::kLetterWidth + 48;
    Stroke(canvas, one.style, {legend + 14, kTopMargin - 22}, {legend + 38, kTopMargin - 22});
    canvas.Text(legend + 48, kTopMargin - 28, one.name);
  }
}

}  // namespace lacuna::cli
