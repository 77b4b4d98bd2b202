#include "client/cli/formats/text_columns.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <unordered_set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/members.h"
#include "client/cli/formats/text_tools.h"

namespace lacuna::cli {
namespace {

using Names = std::vector<std::string>;

// A name may itself hold commas.
Names Listed(const std::string& list, const std::vector<Names>& headings) {
  const bool is_one = std::ranges::any_of(
      headings, [&](const Names& names) { return std::ranges::count(names, list) > 0; });
  return is_one && !list.empty() ? Names{list}
                                 : Names(absl::StrSplit(list, ',', absl::SkipEmpty()));
}

// Capitals count only where they tell names apart.
std::vector<std::size_t> Matches(const Names& names, const std::string& name) {
  const bool is_exact = std::ranges::count(names, name) > 0;
  std::vector<std::size_t> matches;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (is_exact ? names[i] == name : absl::EqualsIgnoreCase(names[i], name)) matches.push_back(i);
  }
  return matches;
}

std::size_t Find(const Names& names, const std::string& name) {
  const std::vector<std::size_t> matches = Matches(names, name);
  if (matches.size() > 1) Refuse("it has ", matches.size(), " columns called ", Quoted(name));
  if (matches.empty())
    Refuse("there is no column ", Quoted(name), "; its columns are ", NameList(names));
  return matches[0];
}

bool NamesAnIdentifier(const std::string& name) {
  const std::string lower = absl::AsciiStrToLower(name);
  const std::size_t size = lower.size();
  return lower == "id" || (size > 2 && lower.ends_with("id") &&
                           (!absl::ascii_isalpha(lower[size - 3]) ||
                            (name[size - 2] == 'I' && absl::ascii_islower(name[size - 3]))));
}

bool NamesARow(const std::string& name) {
  constexpr std::array kNames = {"#",  "idx", "index", "label",   "name",   "no",     "no.",
                                 "nr", "obs", "row",   "rowname", "sample", "subject"};
  return name == "X" || std::ranges::count(kNames, absl::AsciiStrToLower(name)) > 0;
}

// Such as 12%, $3 or 1.5V: data, though not in a form that can be read.
bool IsQuantity(std::string_view cell) {
  const std::size_t first = cell.find_first_of("+-.0123456789");
  const std::size_t last = cell.find_last_of("0123456789");
  if (last == std::string_view::npos || (first > 0 && absl::ascii_isalpha(cell[0]))) return false;
  std::string number(cell.substr(first, last + 1 - first));
  std::erase_if(number,
                [](char letter) { return letter == ' ' || letter == '\'' || letter == ','; });
  return ParseReal(number) && (first > 0 || cell.ends_with('%') || last + 1 == cell.size() ||
                               number.find('.') != std::string::npos);
}

bool NamesRemarks(const std::string& name) {
  constexpr std::array kNames = {"comment", "comments", "date",   "description",
                                 "note",    "notes",    "remark", "remarks"};
  return std::ranges::count(kNames, absl::AsciiStrToLower(name)) > 0;
}

struct Contents {
  std::unordered_set<std::string_view> seen;
  std::vector<double> whole_numbers;
  std::size_t texts = 0;
  std::size_t values = 0;
};

Contents Survey(const TextLayout& layout, std::size_t column) {
  Contents contents;
  for (const Line& row : layout.rows) {
    const Cells cells = Split(row.text, layout.separator);
    const std::string_view cell = column < cells.size() ? cells[column].text : "";
    if (!IsMissing(cell))
      ++(ParseValue(cell) || IsQuantity(cell) ? contents.values : contents.texts);
    if (const double value = ParseReal(cell).value_or(0.5); value == std::floor(value))
      contents.whole_numbers.push_back(value);
    contents.seen.insert(cell);
  }
  return contents;
}

// What a column holds, if that is not data. Text that repeats may be a category, which is data.
std::optional<std::string> WhyNotData(const TextLayout& layout, std::size_t column,
                                      const std::optional<std::string>& name,
                                      const Cells& first_row, bool is_leading) {
  const bool is_unnamed = name && (name->empty() || name->starts_with("Unnamed: 0"));
  const bool is_identifier = name && NamesAnIdentifier(*name);
  const bool is_named_so =
      is_unnamed || is_identifier || (name && (NamesARow(*name) || NamesRemarks(*name)));
  if (!is_named_so && (column >= first_row.size() || !IsText(first_row[column].text)))
    return std::nullopt;
  const auto [seen, whole, texts, values] = Survey(layout, column);
  const std::size_t rows = layout.rows.size();
  const bool are_distinct = seen.size() == rows && rows > (column == 0 ? (name ? 0 : 1) : 2);
  if (is_named_so && texts > 0 && (values == 0 || column == 0 || is_identifier)) return "labels";
  if (texts == rows && are_distinct) return "labels";
  if (is_unnamed && is_leading) return "row numbers";
  // Among a few columns, these are rather coordinates.
  if (layout.width <= 3 && (name == "X" || absl::EqualsIgnoreCase(name.value_or(""), "row")))
    return std::nullopt;
  if (whole.size() == rows && rows > 1 &&
      (is_identifier || is_unnamed ? seen.size() == rows : CountsFrom(whole[0], whole)))
    return "row numbers";
  return std::nullopt;
}

void TakeFirstRowAsHeading(TextLayout& layout) {
  Names first = CellTexts(Split(layout.rows[0].text, layout.separator));
  if (layout.rows.size() == 1 || first.size() != layout.width)
    Refuse("it has no heading, so its columns have no names");
  layout.headings.push_back(std::move(first));
  layout.rows.erase(layout.rows.begin());
}

// Or else the likeliest, if there is any.
Names HeadingWith(const Names& names, const std::vector<Names>& headings) {
  for (const Names& heading : headings) {
    if (std::ranges::find_first_of(heading, names) != heading.end()) return heading;
  }
  return headings.empty() ? Names() : headings[0];
}

}  // namespace

std::string Columns::Called(std::size_t column) const {
  return absl::StrCat(
      "column ", column + 1,
      names.empty() || names[column].empty() ? "" : " (" + Quoted(names[column]) + ")");
}

Columns ChooseColumns(TextLayout& layout, const Choice& choice) {
  if (layout.headings.empty() && (!choice.wanted.empty() || !choice.taken.empty()))
    TakeFirstRowAsHeading(layout);
  const Names wanted = Listed(choice.wanted, layout.headings);
  Names taken;
  for (const std::string& list : choice.taken)
    std::ranges::copy(Listed(list, layout.headings), std::back_inserter(taken));
  Columns columns;
  const Names& names = columns.names =
      HeadingWith(wanted.empty() ? taken : wanted, layout.headings);

  std::vector<std::size_t> unwanted;
  for (const std::string& name : wanted) {
    const bool excludes = name.starts_with('-') && std::ranges::count(names, name) == 0;
    (excludes ? unwanted : columns.kept).push_back(Find(names, name.substr(excludes ? 1 : 0)));
  }
  if (!columns.kept.empty() && !unwanted.empty())
    Refuse("name the columns to read, or those to leave out, but not both");
  if (!columns.kept.empty()) return columns;

  std::vector<std::size_t> read_elsewhere;
  for (const std::string& name : taken)
    std::ranges::copy(Matches(names, name), std::back_inserter(read_elsewhere));
  Names left_out;
  const Cells first_row = Split(layout.rows[0].text, layout.separator);
  for (std::size_t column = 0; column < layout.width; ++column) {
    const std::optional<std::string> name =
        names.empty() ? std::nullopt : std::optional(names[column]);
    if (std::ranges::count(unwanted, column) > 0) continue;
    if (std::ranges::count(read_elsewhere, column) > 0) {
      left_out.push_back(columns.Called(column) + ", which another flag reads");
    } else if (const auto why = layout.width > 1 ? WhyNotData(layout, column, name, first_row,
                                                              columns.kept.empty())
                                                 : std::nullopt) {
      left_out.push_back(absl::StrCat(columns.Called(column), ", which holds ", *why));
    } else {
      columns.kept.push_back(column);
    }
  }
  if (columns.kept.empty()) Refuse("none of its columns is left to read");
  if (!left_out.empty()) columns.notes.push_back("left out " + absl::StrJoin(left_out, ", and "));
  return columns;
}

}  // namespace lacuna::cli
