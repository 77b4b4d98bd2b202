#include "client/cli/formats/text_cells.h"

#include <algorithm>
#include <array>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/cli/formats/text_tools.h"

namespace lacuna::cli {
namespace {

constexpr auto kNowhere = std::string_view::npos;

bool IsDigit(char letter) { return absl::ascii_isdigit(letter); }

// Whether the text could be a number with a decimal comma, as 0,25 is.
bool HasDecimalComma(std::string_view word) {
  const std::size_t comma = word.find(',');
  return comma != kNowhere && comma > 0 && comma + 1 < word.size() && IsDigit(word[comma - 1]) &&
         IsDigit(word[comma + 1]) && word.find('.') == kNowhere;
}

// A leading zero after the comma, or a minus zero before it, gives the one column away.
bool IsColumnWithDecimalCommas(std::span<const Line> lines) {
  return MayBeOneColumn(lines) && std::ranges::any_of(lines, [](const Line& line) {
           const std::string_view text = line.text;
           const std::size_t comma = text.find(',');
           return text.starts_with("-0,") || (comma != kNowhere && text[comma + 1] == '0' &&
                                              comma + 2 < text.size() && IsDigit(text[comma + 2]));
         });
}

// Whether tabs alone divide the line, so that cells may be empty or hold spaces.
bool IsTabbed(const Line& line) {
  const Cells cells = Split(line.text, '\t');
  return cells.size() > 1 && !cells[0].text.empty() &&
         std::ranges::none_of(
             cells,
             [](const Cell& cell) {
               if (cell.is_quoted || !IsText(cell.text)) return false;
               const std::string_view first = cell.text.substr(0, cell.text.find_first_of(" ,"));
               return ParseReal(first) && std::ranges::none_of(cell.text, [](char letter) {
                        return absl::ascii_isalpha(letter) && absl::ascii_tolower(letter) != 'e';
                      });
             }) &&
         line.text.find(",\t") == kNowhere;
}

// Between spaces, 1 + 2im is still one number.
void JoinComplex(Cells& cells) {
  const std::size_t count = cells.size();
  if (count < 3 || (cells[count - 2].text != "+" && cells[count - 2].text != "-")) return;
  const std::string_view last = cells.back().text;
  const std::string_view whole(cells[count - 3].text.begin(), last.end());
  if (!ParseComplex(whole)) return;
  cells.resize(count - 2);
  cells.back().text = whole;
}

}  // namespace

Cells Split(std::string_view text, char separator) {
  Cells cells;
  bool is_within_quotes = false;
  std::size_t start = 0;
  for (std::size_t i = 0; i <= text.size(); ++i) {
    if (i < text.size() && text[i] == '"' && text[text.find_first_not_of(" \t", start)] == '"')
      is_within_quotes = !is_within_quotes;
    if (i < text.size() &&
        (is_within_quotes || (text[i] != separator && (separator != kSpaces || text[i] != '\t'))))
      continue;
    const std::string_view cell = Trimmed(text.substr(start, i - start));
    start = i + 1;
    if (cell.empty() && separator == kSpaces) continue;
    const bool is_quoted =
        cell.size() > 1 && (cell[0] == '"' || cell[0] == '\'') && cell.back() == cell[0];
    cells.push_back({is_quoted ? Trimmed(cell.substr(1, cell.size() - 2)) : cell, is_quoted});
    if (separator == kSpaces) JoinComplex(cells);
  }
  return cells;
}

std::size_t Width(const Cells& cells) {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1].text.empty()) --width;
  return width;
}

std::optional<Value> ParseValue(std::string_view cell) {
  if (const std::optional<double> real = ParseReal(cell)) return Value{*real};
  std::string text(cell);
  std::ranges::replace(text, ',', '.');
  if (const std::optional<double> real = ParseReal(text)) return Value{*real};
  if (const auto number = ParseComplex(text)) return Value{*number, true};
  if (absl::EqualsIgnoreCase(text, "true")) return Value{1};
  if (absl::EqualsIgnoreCase(text, "false")) return Value{0};
  return std::nullopt;
}

// Na is sodium.
bool IsMissing(std::string_view cell) {
  constexpr std::array<std::string_view, 13> kMarks = {
      "", "NA", "na", "N/A", "n/a", "<NA>", "NULL", "null", "None", "missing", "#N/A", "-", "?"};
  return std::ranges::count(kMarks, cell) > 0 ||
         (cell.starts_with('#') && (cell.ends_with('!') || cell.ends_with('?')));
}

bool IsText(std::string_view cell) { return !IsMissing(cell) && !ParseValue(cell); }

bool IsWholeNumber(std::string_view cell) {
  return !cell.empty() && std::ranges::all_of(cell, IsDigit);
}

bool MayBeOneColumn(std::span<const Line> rows) {
  return std::ranges::all_of(rows, [](const Line& line) {
    const std::size_t comma = line.text.find(',');
    return comma == kNowhere || (HasDecimalComma(line.text) && line.text.rfind(',') == comma &&
                                 ParseValue(Trimmed(line.text)));
  });
}

char ChooseSeparator(std::span<const Line> rows) {
  const auto anywhere = [&](char separator) {
    return std::ranges::any_of(rows, [&](const Line& line) {
      return line.text.find(separator) != kNowhere && Split(line.text, separator).size() > 1;
    });
  };
  if (std::ranges::all_of(rows, IsTabbed) && !anywhere(';')) return '\t';
  for (const char separator : {';', '|'}) {
    if (anywhere(separator)) return separator;
  }
  if (!anywhere(',')) {
    const bool gaps = std::ranges::any_of(
        rows, [](const Line& line) { return Trimmed(line.text).find("\t\t") != kNowhere; });
    return gaps ? '\t' : kSpaces;
  }
  const bool spaced_decimals = std::ranges::all_of(rows, [](const Line& line) {
    const Cells words = Split(line.text, kSpaces);
    return words.size() > 1 && std::ranges::all_of(words, [](const Cell& word) {
             return word.text.find(',') == kNowhere ||
                    (HasDecimalComma(word.text) && ParseValue(word.text));
           });
  });
  return spaced_decimals || IsColumnWithDecimalCommas(rows) ? kSpaces : ',';
}

}  // namespace lacuna::cli
