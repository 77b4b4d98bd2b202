// Splits lines of text into cells, and tells what those hold.

#ifndef LACUNA_CLIENT_CLI_FORMATS_TEXT_CELLS_H_
#define LACUNA_CLIENT_CLI_FORMATS_TEXT_CELLS_H_

#include <complex>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace lacuna::cli {

inline constexpr char kSpaces = ' ';  // As a separator: any run of spaces and tabs.

struct Line {
  std::int64_t number;
  std::string_view text;
};

struct Cell {
  std::string_view text;
  bool is_quoted = false;
};

using Cells = std::vector<Cell>;

Cells Split(std::string_view text, char separator);
std::size_t Width(
    const Cells& cells);  // Without the empty ones that spreadsheets leave at the end.

// A real or complex number, with a decimal point or comma, or a truth value.
struct Value {
  std::complex<double> number;
  bool is_complex = false;
};
std::optional<Value> ParseValue(std::string_view cell);

bool IsMissing(std::string_view cell);      // Empty, or a mark such as NA or #DIV/0!.
bool IsText(std::string_view cell);         // Neither of those.
bool IsWholeNumber(std::string_view cell);  // Written with digits alone.

char ChooseSeparator(std::span<const Line> rows);

// Two columns of whole numbers look just like one column with decimal commas.
bool MayBeOneColumn(std::span<const Line> rows);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FORMATS_TEXT_CELLS_H_
