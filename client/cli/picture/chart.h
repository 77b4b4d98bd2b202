// Line charts.

#ifndef LACUNA_CLIENT_CLI_PICTURE_CHART_H_
#define LACUNA_CLIENT_CLI_PICTURE_CHART_H_

#include <cstdint>
#include <string>
#include <vector>

#include "client/cli/picture/canvas.h"

namespace lacuna::cli {

struct Series {
  enum class Style : std::uint8_t { kLine, kDashed, kPoints };

  std::string name;  // For the legend; may be empty.
  std::vector<double> x;
  std::vector<double> y;
  Style style = Style::kLine;
};

struct Axis {
  std::string label;
  bool logarithmic = false;
};

// Points that an axis cannot show are left out.
struct Chart {
  static constexpr int kWidth = 720;
  static constexpr int kHeight = 480;

  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series;

  // Covers kWidth by kHeight pixels from (left, 0).
  void Draw(Canvas& canvas, int left) const;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_PICTURE_CHART_H_
