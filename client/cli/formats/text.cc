// Tables of numbers as people save them. What could be read in two ways is refused, or left as a
// doubt for the shapes of the other inputs to settle.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/text_columns.h"
#include "client/cli/formats/text_layout.h"
#include "client/cli/formats/text_tools.h"

namespace lacuna::cli {
namespace {

constexpr auto kNowhere = std::string_view::npos;

// Collects cells, and watches that commas and points in them mean one thing throughout.
class Table {
 public:
  Table(const TextLayout& layout, const Columns& columns, const Choice& choice)
      : layout_(layout), columns_(columns), choice_(choice) {
    table_.shape = {std::ssize(layout.rows), std::ssize(columns.kept)};
    for (const Line& line : layout.rows) {
      const Cells cells = Split(line.text, layout.separator);
      if (cells.size() < layout.width || Width(cells) > layout.width)
        Refuse("line ", line.number, " has ", Width(cells),
               " values, but the lines before it have ", layout.width);
      for (const std::size_t column : columns.kept) Add(line, column, cells[column].text);
    }
  }

  NdArray Finish() && {
    if (comma_line_ > 0 && point_line_ > 0)
      Refuse("line ", comma_line_, " has a comma in a number and line ", point_line_,
             " a point; save it without thousands separators");
    if (comma_line_ > 0 && !surely_decimal_)
      Refuse("line ", comma_line_,
             ": the commas could mark decimals or thousands; save it with decimal points");
    return std::move(table_);
  }

 private:
  [[noreturn]] void RefuseCell(const Line& line, std::size_t column, std::string_view cell) const {
    const auto all_are = [&](auto kind) {
      return layout_.rows.size() > 1 && std::ranges::all_of(layout_.rows, [&](const Line& row) {
               const Cells cells = Split(row.text, layout_.separator);
               return column < cells.size() && kind(cells[column].text);
             });
    };
    const std::string called = columns_.Called(column);
    const bool can_go = !columns_.names.empty() && columns_.kept.size() > 1;
    const std::string or_leave = can_go ? absl::StrCat(", or leave it out with ", choice_.path,
                                                       ":-", Printable(columns_.names[column]))
                                        : "";
    if (all_are(IsMissing)) Refuse(called, " is empty; fill it in", or_leave);
    if (all_are(IsText))
      Refuse(called, " holds text, such as ", Quoted(cell), " on line ", line.number,
             "; turn it into plain numbers", or_leave);
    if (cell.empty())
      Refuse("line ", line.number, ": ", called,
             " is empty; fill it in, or remove that row from every input");
    Refuse("line ", line.number, ", ", called, ": ", Quoted(cell), " is not a number");
  }

  void Add(const Line& line, std::size_t column, std::string_view cell) {
    const std::optional<Value> value = ParseValue(cell);
    if (point_line_ == 0 && cell.find('.') != kNowhere) point_line_ = line.number;
    if (!value) RefuseCell(line, column, cell);
    if (const std::size_t comma = cell.find(','); comma != kNowhere) {
      const std::size_t first = std::min(cell.find_first_not_of("+-("), comma);
      const bool thousands = cell.size() == comma + 4 && comma - first <= 3 && cell[first] != '0';
      surely_decimal_ = surely_decimal_ || !thousands;
      if (comma_line_ == 0) comma_line_ = line.number;
    }
    if (value->is_complex && !std::exchange(table_.complex, true)) {
      std::vector<double> pairs;
      for (const double real : table_.values) pairs.insert(pairs.end(), {real, 0});
      table_.values = std::move(pairs);
    }
    table_.values.push_back(value->number.real());
    if (table_.complex) table_.values.push_back(value->number.imag());
  }

  const TextLayout& layout_;
  const Columns& columns_;
  const Choice& choice_;
  NdArray table_;
  std::int64_t comma_line_ = 0;
  std::int64_t point_line_ = 0;
  bool surely_decimal_ = false;
};

// In a single column, a missing value leaves only an empty line. pandas and R put quotes on it.
void CheckGaps(const TextLayout& layout, Details& details) {
  std::vector<std::int64_t> within;
  for (const Line& gap : layout.gaps) {
    if (gap.text == "\"\"" && layout.width == 1)
      Refuse("line ", gap.number, " is empty; fill it in, or remove that row from every input");
    const bool has_cells = layout.width == 1 || (layout.separator != kSpaces && !gap.text.empty());
    if (has_cells && gap.number > layout.rows[0].number && gap.number < layout.rows.back().number)
      within.push_back(gap.number);
  }
  if (within.empty() || (within.size() + 1 == layout.rows.size() && within.size() > 1)) return;
  details.warnings.push_back(absl::StrCat("line ", within[0],
                                          " is blank and was skipped. If a value is missing there, "
                                          "the later ones are now out of place"));
}

// pandas numbers columns that have no names, and spectra are headed by their wavelengths.
Doubt HeadingDoubt(const NdArray& table, const Cells& cells) {
  const std::int64_t count = table.shape[1];
  if (table.shape[0] < 2 || (table.complex && count > 2)) return Doubt::kNone;
  std::vector<double> first;
  for (const Cell& cell : cells)
    first.push_back(ParseValue(cell.text).value_or(Value()).number.real());
  const std::span<const double> rest = std::span(table.values).subspan(count * table.width());
  const auto [least, most] = std::ranges::minmax(rest);
  const auto is_outside = [least = least, most = most](double value) {
    return value < least || value > most;
  };
  const bool has_fractions =
      std::ranges::any_of(rest, [](double value) { return value != std::floor(value); });
  const bool are_whole = std::ranges::all_of(cells, IsWholeNumber, &Cell::text);
  if (are_whole && CountsFrom(0, first)) {
    if (count < 3)
      return has_fractions && std::ranges::count(rest, 0.0) == 0 ? Doubt::kPossible : Doubt::kFaint;
    if (CountsFrom(0, {table.values.begin(), table.values.begin() + 2 * count}))
      return Doubt::kFaint;
    return has_fractions || count >= 5 || is_outside(first.back()) ? Doubt::kLikely
                                                                   : Doubt::kPossible;
  }
  if (count < 3 || !IsMonotonic(first)) return Doubt::kNone;
  const bool all_outside = std::ranges::all_of(first, is_outside);
  const bool is_even = std::ranges::adjacent_find(first, [&](double a, double b) {
                         return b - a != first[1] - first[0];
                       }) == first.end();
  if (all_outside && count >= 5)
    return are_whole && has_fractions ? Doubt::kLikely : Doubt::kPossible;
  return all_outside || (is_even && are_whole) ? Doubt::kFaint : Doubt::kNone;
}

// Under a heading that is not in doubt, the column's name has had its say.
Doubt IndexDoubt(const NdArray& table, bool has_names) {
  if (table.shape[0] < 3 || table.shape[1] < 2) return Doubt::kNone;
  std::vector<double> first(table.shape[0]);
  for (std::int64_t row = 0; row < table.shape[0]; ++row)
    first[row] = table.values[row * table.shape[1] * table.width()];
  if (!CountsFrom(0, first) && !CountsFrom(1, first)) return Doubt::kNone;
  return has_names ? Doubt::kFaint : Doubt::kPossible;
}

// As pandas and R make them up.
bool AreDefaultNames(const std::vector<std::string>& names) {
  const auto all_are = [&](const char* prefix, int number) {
    return std::ranges::all_of(
        names, [&](const std::string& name) { return name == absl::StrCat(prefix, number++); });
  };
  return all_are("", 0) || all_are("V", 1);
}

bool AreComplexParts(const std::vector<std::string>& names) {
  const std::string both = absl::AsciiStrToLower(absl::StrJoin(names, " "));
  return names.size() == 2 && (both == "re im" || both == "real imag" || both == "real imaginary");
}

// A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first.
std::string AsText(const std::string& name, char separator) {
  std::string cell = Printable(name);
  if (std::string_view("=+-@").find(Trimmed(cell).substr(0, 1)) != kNowhere &&
      !Trimmed(cell).empty())
    cell.insert(0, "'");
  if (cell.find_first_of(std::string("\",;#%") + separator) == kNowhere && !cell.empty())
    return cell;
  return absl::StrCat("\"", absl::StrReplaceAll(cell, {{"\"", "\"\""}}), "\"");
}

}  // namespace

NdArray ParseText(std::string_view bytes, const Choice& choice) {
  std::vector<std::string> lines = DecodeLines(bytes);
  TextLayout layout = FindLayout(lines);
  const Columns columns = ChooseColumns(layout, choice);
  NdArray table = Table(layout, columns, choice).Finish();
  Details& details = table.details;
  details.notes = columns.notes;
  details.warnings = layout.warnings;
  CheckGaps(layout, details);
  const bool has_names = !columns.names.empty();
  const Cells row = Split(layout.rows[0].text, layout.separator);
  Cells first_row;
  for (const std::size_t column : columns.kept) {
    first_row.push_back(row[column]);
    if (has_names) details.columns.push_back(columns.names[column]);
  }
  if (choice.taken.empty() && AreDefaultNames(details.columns)) details.columns.clear();
  const bool is_reversed = AreComplexParts({details.columns.rbegin(), details.columns.rend()});
  if ((is_reversed || AreComplexParts(details.columns)) && !table.complex) {
    for (std::size_t i = 0; is_reversed && i < table.values.size(); i += 2)
      std::swap(table.values[i], table.values[i + 1]);
    table.complex = true;
    table.shape[1] = 1;
    details.columns.clear();
    return table;
  }
  // Above a single column, a title cannot be told from a name.
  if (!has_names || layout.width == 1)
    details.heading =
        std::min(HeadingDoubt(table, first_row), has_names ? Doubt::kFaint : Doubt::kLikely);
  if (choice.wanted.empty() && columns.kept[0] == 0) details.index = IndexDoubt(table, has_names);
  details.may_be_one_column = layout.separator == ',' && layout.rows.size() > 1 &&
                              table.shape[1] == 2 && !has_names && MayBeOneColumn(layout.rows);
  return table;
}

std::string FormatText(const NdArray& array, char separator, const TextLabels& labels) {
  const Shape shape = Squeezed(array.shape);
  const std::int64_t columns = !labels.rows.empty() ? array.size() / std::ssize(labels.rows)
                               : shape.size() == 2  ? shape[1]
                                                    : 1;
  std::string text;
  for (const std::string& name : labels.heading) text += AsText(name, separator) + separator;
  if (!text.empty()) text.back() = '\n';
  for (std::int64_t i = 0; i < array.size(); ++i) {
    if (i % columns == 0 && !labels.rows.empty())
      text += AsText(labels.rows[i / columns], separator) + separator;
    AppendNumber(array.values[i * array.width()], text);
    if (array.complex) {
      if (!std::signbit(array.values[2 * i + 1])) text += '+';
      AppendNumber(array.values[2 * i + 1], text);
      text += 'j';
    }
    text += (i + 1) % columns == 0 ? '\n' : separator;
  }
  // A decimal point keeps the first row from being read as a heading.
  const Cells first = Split(std::string_view(text).substr(0, text.find('\n')), separator);
  if (labels.rows.empty() && HeadingDoubt({.shape = {array.size() / columns, columns},
                                           .complex = array.complex,
                                           .values = array.values},
                                          first) == Doubt::kLikely)
    text.insert(first[0].text.size(), ".0");
  return text;
}

}  // namespace lacuna::cli
