#include "client/cli/reports/recovery_plot.h"

#include <algorithm>
#include <cmath>

#include "client/cli/files/formats.h"

namespace lacuna::cli {
namespace {

void DrawCurve(Canvas& canvas, const NdArray& signal) {
  Series curve;
  for (std::int64_t i = 0; i < signal.size(); ++i) {
    curve.x.push_back(static_cast<double>(i));
    curve.y.push_back(signal.complex ? std::hypot(signal.values[2 * i], signal.values[2 * i + 1])
                                     : signal.values[i]);
  }
  Chart{"Recovered signal", {"sample"}, {signal.complex ? "magnitude" : "value"}, {curve}}.Draw(
      canvas, 0);
}

void DrawImage(Canvas& canvas, NdArray levels) {
  constexpr int kTop = 40;
  if (levels.shape.size() > 2) {
    const std::int64_t slices = levels.size() / levels.shape.rbegin()[0] / levels.shape.rbegin()[1];
    levels.values.erase(levels.values.begin(),
                        levels.values.begin() + slices / 2 * (levels.size() / slices));
    levels.shape.erase(levels.shape.begin(), levels.shape.end() - 2);
  }
  const double zoom = std::min((Chart::kHeight - kTop - 10.0) / levels.shape[0],
                               (Chart::kWidth - 20.0) / levels.shape[1]);
  const auto width = static_cast<int>(std::ceil(zoom * levels.shape[1]));
  canvas.CentredText(Chart::kWidth / 2, 12, "Recovered image");
  canvas.Image((Chart::kWidth - width) / 2, kTop, width,
               static_cast<int>(std::ceil(zoom * levels.shape[0])), levels);
}

}  // namespace

void PlotRecovery(const std::string& path, NdArray signal, const Series& gaps) {
  Canvas canvas(2 * Chart::kWidth, Chart::kHeight);
  signal.shape = Squeezed(signal.shape);
  if (signal.shape.size() > 1) {
    DrawImage(canvas, ToGreyLevels(signal));
  } else {
    DrawCurve(canvas, signal);
  }
  Chart{"Convergence", {"iteration"}, {"relative gap", true}, {gaps}}.Draw(canvas, Chart::kWidth);
  canvas.Save(path);
}

}  // namespace lacuna::cli
