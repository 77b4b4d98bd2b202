// Tables of numbers as people save them. Whatever could be read in two ways is refused.

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "client/cli/files/failure.h"
#include "client/cli/files/formats.h"
#include "client/cli/files/text_tools.h"

namespace lacuna::cli {
namespace {

constexpr char kSpaces = ' ';
constexpr auto kNowhere = std::string_view::npos;

struct Line {
  std::int64_t number;
  std::string_view text;
};

using Cells = std::vector<std::string_view>;

bool IsDigit(char letter) { return absl::ascii_isdigit(letter); }

// Empty cells at the end, which spreadsheets leave, are dropped.
Cells Split(std::string_view text, char separator) {
  Cells cells;
  bool quoted = false;
  std::size_t start = 0;
  for (std::size_t i = 0; i <= text.size(); ++i) {
    quoted = quoted != (i < text.size() && text[i] == '"');
    if (i < text.size() &&
        (quoted || (text[i] != separator && (separator != kSpaces || text[i] != '\t'))))
      continue;
    std::string_view cell = Trimmed(text.substr(start, i - start));
    start = i + 1;
    if (cell.empty() && separator == kSpaces) continue;
    if (cell.size() > 1 && (cell[0] == '"' || cell[0] == '\'') && cell.back() == cell[0])
      cell = Trimmed(cell.substr(1, cell.size() - 2));
    cells.push_back(cell);
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

// Whether the line's first word is meant as a number. Lines before the first such one are headings.
bool StartsWithNumber(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\"'(,;|"), text.size()));
  const std::string_view word = text.substr(0, text.find_first_of(" \t\"'),;|"));
  const std::size_t first = std::min(word.find_first_not_of("+-."), word.size());
  return (first < word.size() && IsDigit(word[first])) || ParseReal(word).has_value();
}

bool HasOutsideQuotes(std::string_view text, char separator) {
  return Split(std::string(text) + "x", separator).size() > 1;
}

// Whether the text could be a number with a decimal comma, as 0,25 is.
bool HasDecimalComma(std::string_view word) {
  const std::size_t comma = word.find(',');
  return comma != kNowhere && comma > 0 && comma + 1 < word.size() && IsDigit(word[comma - 1]) &&
         IsDigit(word[comma + 1]) && word.find('.') == kNowhere;
}

// Two columns of whole numbers look just like one column with decimal commas.
bool MayBeOneColumn(const std::vector<Line>& lines) {
  return std::ranges::all_of(lines, [](const Line& line) {
    const std::size_t comma = line.text.find(',');
    return comma == kNowhere || (HasDecimalComma(line.text) && line.text.rfind(',') == comma);
  });
}

// A leading zero after the comma, or a minus zero before it, gives the one column away.
bool IsColumnWithDecimalCommas(const std::vector<Line>& lines) {
  return MayBeOneColumn(lines) && std::ranges::any_of(lines, [](const Line& line) {
           const std::string_view text = line.text;
           const std::size_t comma = text.find(',');
           return text.starts_with("-0,") || (comma != kNowhere && text[comma + 1] == '0' &&
                                              comma + 2 < text.size() && IsDigit(text[comma + 2]));
         });
}

char ChooseSeparator(const std::vector<Line>& lines) {
  const auto anywhere = [&](char separator) {
    return std::ranges::any_of(lines, [&](const Line& line) {
      return line.text.find(separator) != kNowhere && HasOutsideQuotes(line.text, separator);
    });
  };
  for (const char separator : {';', '|'}) {
    if (anywhere(separator)) return separator;
  }
  if (!anywhere(',')) {
    const bool gaps = std::ranges::any_of(lines, [](const Line& line) {
      return Trimmed(line.text).find("\t\t") != kNowhere || line.text.find(" + ") != kNowhere;
    });
    return gaps && anywhere('\t') ? '\t' : kSpaces;
  }
  const bool spaced_decimals = std::ranges::all_of(lines, [](const Line& line) {
    const Cells words = Words(line.text);
    return words.size() > 1 && std::ranges::all_of(words, [](std::string_view word) {
             return word.find(',') == kNowhere || HasDecimalComma(word);
           });
  });
  return spaced_decimals || IsColumnWithDecimalCommas(lines) ? kSpaces : ',';
}

// Collects cells, and watches that commas and points in them mean one thing throughout.
class Table {
 public:
  void Add(const Line& line, const Cells& cells) {
    if (++table_.shape[0] == 1) table_.shape[1] = std::ssize(cells);
    if (std::ssize(cells) != table_.shape[1]) {
      Refuse("line ", line.number, " has ", cells.size(), " values, but the lines before it have ",
             table_.shape[1]);
    }
    for (std::size_t column = 0; column < cells.size(); ++column)
      AddCell(line, column + 1, cells[column]);
  }

  NdArray Finish() && {
    if (comma_line_ > 0 && point_line_ > 0)
      Refuse("line ", comma_line_, " has a comma in a number and line ", point_line_,
             " a point; save it without thousands separators");
    if (comma_line_ > 0 && !surely_decimal_)
      Refuse("line ", comma_line_,
             ": the commas could mark decimals or thousands; save it with decimal points");
    if (table_.complex) return std::move(table_);
    for (std::size_t i = 0; 2 * i < table_.values.size(); ++i)
      table_.values[i] = table_.values[2 * i];
    table_.values.resize(table_.values.size() / 2);
    return std::move(table_);
  }

 private:
  void AddCell(const Line& line, std::size_t column, std::string_view cell) {
    if (cell.empty()) Refuse("line ", line.number, ": column ", column, " is empty");
    std::string text(cell);
    if (text.find('.') != kNowhere && point_line_ == 0) point_line_ = line.number;
    if (const std::size_t comma = text.find(','); comma != kNowhere) {
      const std::size_t first = std::min(text.find_first_not_of("+-("), comma);
      const bool thousands = text.size() == comma + 4 && comma - first <= 3 && text[first] != '0';
      surely_decimal_ = surely_decimal_ || !thousands;
      if (comma_line_ == 0) comma_line_ = line.number;
      std::ranges::replace(text, ',', '.');
    }
    std::optional<std::complex<double>> value = ParseReal(text);
    if (!value) {
      value = ParseComplex(text);
      table_.complex |= value.has_value();
    }
    const std::string lower = value ? "" : absl::AsciiStrToLower(text);
    if (lower == "true" || lower == "false") value = lower == "true" ? 1 : 0;
    if (!value)
      Refuse("line ", line.number, ", column ", column, ": ", Quoted(cell), " is not a number");
    table_.values.insert(table_.values.end(), {value->real(), value->imag()});
  }

  NdArray table_{.shape = {0, 0}, .complex = false, .values = {}};  // Interleaved until the end.
  std::int64_t comma_line_ = 0;
  std::int64_t point_line_ = 0;
  bool surely_decimal_ = false;
};

// A heading has no numbers to lose: one that ends in them is a row with a label or a typing error.
bool IsHeading(std::string_view text) {
  const std::string lower = absl::AsciiStrToLower(std::string(text));
  if (StartsWithNumber(text) || lower.starts_with("true") || lower.starts_with("false"))
    return false;
  if (lower == "n/a" || lower == "na" || lower == "null") return false;  // A missing first value.
  const std::size_t last = text.find_last_of(",;\t");
  return last == kNowhere || !ParseReal(Trimmed(text.substr(last + 1)));
}

// The rows of data. `heading` receives the last line before them.
std::vector<Line> DataLines(const std::vector<std::string>& all, std::string_view& heading) {
  std::vector<Line> lines;
  for (std::int64_t number = 1; number <= std::ssize(all); ++number) {
    std::string_view text = all[number - 1];
    const std::size_t hash = text.find('#');
    const bool spreadsheet_error =
        hash != kNowhere && (text.substr(hash).starts_with("#N/A") ||
                             text.find_first_of("!?", hash) < text.find_first_of(" \t", hash));
    if (!spreadsheet_error) text = text.substr(0, hash);
    text = text.substr(0, text.find_last_not_of(" \t") + 1);
    if (Trimmed(text).starts_with('%') || Trimmed(text).starts_with("//") ||
        text.find_first_not_of(" \t,;|\"") == kNowhere)
      continue;
    if (lines.empty() && !spreadsheet_error && IsHeading(text)) {
      heading = text;
    } else {
      lines.push_back({number, text});
    }
  }
  return lines;
}

// What pandas writes above columns that have no names.
bool CountsColumns(const Cells& cells) {
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (cells[i] != std::to_string(i)) return false;
  }
  return true;
}

bool NumbersRows(std::string_view heading, const NdArray& table) {
  const std::string name = absl::AsciiStrToLower(std::string(heading));
  constexpr std::array kNames = {"id", "idx", "index", "no", "no.", "nr", "sample", "unnamed: 0"};
  if (std::ranges::count(kNames, name) == 0 || table.shape[0] < 3 || table.shape[1] < 2)
    return false;
  const std::int64_t stride = table.shape[1] * table.width();
  for (std::int64_t row = 1; row < table.shape[0]; ++row) {
    if (table.values[row * stride] != table.values[(row - 1) * stride] + 1) return false;
  }
  return true;
}

}  // namespace

NdArray ParseText(std::string_view bytes) {
  const std::vector<std::string> all = DecodeLines(bytes);
  std::string_view heading;
  const std::vector<Line> lines = DataLines(all, heading);
  const char separator = ChooseSeparator(lines);
  const Cells names = Split(heading, separator);
  if (names.size() > 1 && names[0].empty())
    Refuse(
        "the first column has no heading, so it seems to number the rows; save the table without "
        "it");
  Table table;
  for (const Line& line : lines) table.Add(line, Split(line.text, separator));
  NdArray array = std::move(table).Finish();
  if (!names.empty() && NumbersRows(names[0], array))
    Refuse("the column ", Quoted(names[0]),
           " numbers the rows; remove it, or rename it if it is data");
  array.may_be_one_column = separator == ',' && lines.size() > 1 && MayBeOneColumn(lines);
  const bool fractions = lines.size() > 1 && lines[1].text.find('.') != kNowhere;
  if (fractions && heading.empty() && separator != kSpaces &&
      CountsColumns(Split(lines[0].text, separator)) && array.shape[1] > 2) {
    Refuse(
        "line ", lines[0].number,
        " counts 0, 1, 2 and could be a heading or data; remove it, or write its numbers as 0.0");
  }
  return array;
}

std::string FormatText(const NdArray& array, char separator) {
  const Shape shape = Squeezed(array.shape);
  const std::int64_t columns = shape.size() == 2 ? shape[1] : 1;
  std::string text;
  for (std::int64_t i = 0; i < array.size(); ++i) {
    AppendNumber(array.values[i * array.width()], text);
    if (array.complex) {
      if (!std::signbit(array.values[2 * i + 1])) text += '+';
      AppendNumber(array.values[2 * i + 1], text);
      text += 'j';
    }
    text += (i + 1) % columns == 0 ? '\n' : separator;
  }
  return text;
}

}  // namespace lacuna::cli
