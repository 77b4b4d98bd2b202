// Charts.

#ifndef LACUNA_CLIENT_CLI_PICTURE_CHART_H_
#define LACUNA_CLIENT_CLI_PICTURE_CHART_H_

#include <cstdint>
#include <string>
#include <vector>

#include "client/cli/picture/canvas.h"

namespace lacuna::cli {

struct Series {
  // Stems rise from zero, and bars run across from it.
  enum class Style : std::uint8_t { kLine, kDashed, kPoints, kStems, kBars };

  std::string name;  // For the legend; may be empty.
  std::vector<double> x;
  std::vector<double> y;
  Style style = Style::kLine;
  bool is_faint = false;  // Thin and grey, for what is there only to compare with.
};

struct Axis {
  std::string label;
  bool logarithmic = false;
  std::vector<std::string> names = {};  // If any, they stand for 0, -1, -2 and so on.
};

// Points that an axis cannot show are left out.
struct Chart {
  static constexpr int kWidth = 640;
  static constexpr int kTitleSize = 16;

  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series;
  bool is_black = false;  // For series that their styles tell apart.

  void Draw(Canvas& canvas, const Box& box) const;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_PICTURE_CHART_H_
