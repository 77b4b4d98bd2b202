#include "client/cli/picture/figure.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "absl/strings/str_format.h"
#include "client/cli/files/paths.h"

namespace lacuna::cli {
namespace {

constexpr int kRowHeight = 440;
constexpr int kPictureWidth = 470;

bool IsJpeg(const std::string& path) {
  return Extension(path) == ".jpg" || Extension(path) == ".jpeg";
}

int WidthOf(const Panel& panel) {
  return std::holds_alternative<Chart>(panel) ? Chart::kWidth : kPictureWidth;
}

void DrawGreyBar(Canvas& canvas, const Picture& picture, const Box& box) {
  NdArray ramp{.shape = {256, 1}, .values = {}};
  for (int level = 255; level >= 0; --level) ramp.values.push_back(level / 255.0);
  canvas.Fill({box.left - 1, box.top - 1, box.width + 2, box.height + 2}, 0x555555);
  canvas.Image(box, ramp);
  canvas.Text({box.right() + 4, box.top + 9}, absl::StrFormat("%.2g", picture.white), {0, 11});
  canvas.Text({box.right() + 4, box.bottom()}, absl::StrFormat("%.2g", picture.black), {0, 11});
}

void Draw(Canvas& canvas, const Picture& picture, const Box& box) {
  constexpr double kSide = 336;
  constexpr double kThinnest = 60;
  NdArray levels = picture.values;
  for (double& value : levels.values)
    value = std::isfinite(value)
                ? std::clamp((value - picture.black) / (picture.white - picture.black), 0.0, 1.0)
                : 0;
  const std::int64_t rows = levels.shape.rbegin()[1];
  const std::int64_t columns = levels.shape.back();
  const auto fitted = [&](std::int64_t count) {
    return std::max(kThinnest, std::round(kSide * static_cast<double>(count) /
                                          static_cast<double>(std::max(rows, columns))));
  };
  const Box frame{box.left + 58 + std::round((kSide - fitted(columns)) / 2),
                  box.top + 44 + std::round((kSide - fitted(rows)) / 2), fitted(columns),
                  fitted(rows)};
  canvas.Text({frame.left + frame.width / 2, box.top + 26}, picture.title,
              {0.5, Chart::kTitleSize});
  canvas.Image(frame, levels);
  const auto tick = [&](std::int64_t index, std::int64_t count) {
    return absl::StrCat(index - (picture.is_centred ? count / 2 : 0));
  };
  canvas.Text({frame.left, frame.bottom() + 16}, tick(0, columns), {0});
  canvas.Text({frame.right(), frame.bottom() + 16}, tick(columns - 1, columns), {1});
  canvas.Text({frame.left + frame.width / 2, frame.bottom() + 32}, picture.x_label, {0.5});
  canvas.Text({frame.left - 5, frame.top + 10}, tick(0, rows), {1});
  canvas.Text({frame.left - 5, frame.bottom()}, tick(rows - 1, rows), {1});
  canvas.Text({frame.left - 30, frame.top + frame.height / 2}, picture.y_label,
              {0.5, Lettering::kUsualSize, true});
  if (levels.shape.size() == 2)
    DrawGreyBar(canvas, picture, {frame.right() + 8, frame.top, 10, frame.height});
}

}  // namespace

void Picture::FitLevels(const NdArray& model) {
  black = white = 0;
  for (const double value : model.values) {
    if (!std::isfinite(value)) continue;
    black = std::min(black, value);
    white = std::max(white, value);
  }
  if (black > -0.2 * white) black = 0;  // A little undershoot should not turn black into grey.
  if (values.shape.size() == 3 && white > 0.25 && white < 1.5) white = 1;  // As in a picture file.
  if (white == black) white = black + 1;
}

void PlanFigure(Writer& writer, Remarks& remarks, const std::string& path) {
  writer.PlanFile(path);
  if (path != kStandardStream && !IsJpeg(path) && Extension(path) != ".png" &&
      Extension(path) != ".svg")
    remarks.Warn(path + " will hold a PNG: a plot can be .png, .jpg or .svg");
}

void WriteFigure(Writer& writer, const std::string& path, const Figure& figure) {
  int width = 0;
  for (const std::vector<Panel>& row : figure) {
    int sum = 0;
    for (const Panel& panel : row) sum += WidthOf(panel);
    width = std::max(width, sum);
  }
  const int height = static_cast<int>(figure.size()) * kRowHeight;
  const std::unique_ptr<Canvas> canvas = Extension(path) == ".svg"
                                             ? MakeSvgCanvas(width, height)
                                             : MakeRasterCanvas(width, height, IsJpeg(path));
  Box box{.left = 0, .top = 0, .width = 0, .height = kRowHeight};
  for (const std::vector<Panel>& row : figure) {
    for (const Panel& panel : row) {
      box.width = WidthOf(panel);
      if (const auto* chart = std::get_if<Chart>(&panel)) {
        chart->Draw(*canvas, box);
      } else {
        Draw(*canvas, std::get<Picture>(panel), box);
      }
      box.left += box.width;
    }
    box.left = 0;
    box.top += kRowHeight;
  }
  writer.WriteBytes(path, canvas->Finish());
}

}  // namespace lacuna::cli
