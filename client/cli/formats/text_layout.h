// Finds the rows of a table in a text, and the lines that may name its columns.

#ifndef LACUNA_CLIENT_CLI_FORMATS_TEXT_LAYOUT_H_
#define LACUNA_CLIENT_CLI_FORMATS_TEXT_LAYOUT_H_

#include <cstdint>
#include <string>
#include <vector>

#include "client/cli/formats/text_cells.h"

namespace lacuna::cli {

// Its lines are views of the text's.
struct TextLayout {
  char separator = kSpaces;
  std::vector<Line> rows;
  std::size_t width = 0;
  // Each has a name for every column, and the likeliest comes first.
  std::vector<std::vector<std::string>> headings;
  std::vector<Line> gaps;  // Lines with nothing in them, from the first row on.
  std::vector<std::string> warnings;
};

// It joins the lines of a cell in quotes that has several.
TextLayout FindLayout(std::vector<std::string>& lines);

std::vector<std::string> CellTexts(const Cells& cells);

bool CountsFrom(double first, const std::vector<double>& values);
bool IsMonotonic(const std::vector<double>& values);  // Strictly.

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FORMATS_TEXT_LAYOUT_H_
