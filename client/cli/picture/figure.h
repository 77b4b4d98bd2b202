// Rows of charts and pictures, in one file.

#ifndef LACUNA_CLIENT_CLI_PICTURE_FIGURE_H_
#define LACUNA_CLIENT_CLI_PICTURE_FIGURE_H_

#include <string>
#include <variant>
#include <vector>

#include "client/cli/files/writer.h"
#include "client/cli/formats/nd_array.h"
#include "client/cli/picture/chart.h"

namespace lacuna::cli {

struct Picture {
  std::string title;
  NdArray values;  // Real, of height x width, or 3 x height x width for colour.
  double black = 0;
  double white = 1;
  std::string x_label = "column";
  std::string y_label = "row";
  bool is_centred = false;  // Whether the axes count from the middle, as frequencies do.

  // Spans the values, and zero.
  void FitLevels(const NdArray& model);
};

using Panel = std::variant<Chart, Picture>;
using Figure = std::vector<std::vector<Panel>>;

// PNG, JPEG or SVG by the extension. Any other gets PNG, and planning it gives a warning.
void PlanFigure(Writer& writer, Remarks& remarks, const std::string& path);
void WriteFigure(Writer& writer, const std::string& path, const Figure& figure);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_PICTURE_FIGURE_H_
