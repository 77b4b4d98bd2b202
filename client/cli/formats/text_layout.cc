#include "client/cli/formats/text_layout.h"

#include <algorithm>
#include <functional>
#include <optional>
#include <span>
#include <unordered_set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/text_tools.h"

namespace lacuna::cli {
namespace {

constexpr auto kNowhere = std::string_view::npos;

bool HasOpenQuote(std::string_view line) {
  const std::size_t first = line.find('"');
  return std::ranges::count(line, '"') % 2 == 1 &&
         (first == 0 || std::string_view(",;\t").find(line[first - 1]) != kNowhere);
}

// The lines that were joined stay as comments, so that the others keep their numbers.
void JoinQuotedLines(std::vector<std::string>& lines) {
  constexpr std::size_t kMostLines = 8;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    for (std::size_t k = i + 1;
         k < std::min(lines.size(), i + kMostLines) && HasOpenQuote(lines[i]); ++k) {
      if (lines[k].find('"') == kNowhere) continue;
      for (std::size_t j = i + 1; j <= k; ++j) {
        if (lines[j] != "%") lines[i] += ' ' + std::exchange(lines[j], "%");
      }
    }
  }
}

// A # begins a comment, unless it is within quotes or a word, or begins a spreadsheet's error.
std::string_view WithoutComment(std::string_view text) {
  if (Trimmed(text).starts_with('%') || Trimmed(text).starts_with("//") || text.starts_with("```"))
    return {};
  for (std::size_t hash = text.find('#'); hash != kNowhere; hash = text.find('#', hash + 1)) {
    const std::string_view word = text.substr(hash, text.find_first_of(" \t,;|\"", hash) - hash);
    const std::string_view before = Trimmed(text.substr(0, hash));
    const std::string_view cell = Trimmed(before.substr(before.find_last_of(",;|\t") + 1));
    const bool is_in_label = !cell.empty() && IsText(cell.substr(cell.rfind(' ') + 1));
    if (!IsMissing(word) && !is_in_label && std::ranges::count(before, '"') % 2 == 0)
      return text.substr(0, hash);
  }
  return text;
}

// As accountants write negative numbers: (1.5) or 1.5-.
bool IsNumberInOtherDress(std::string_view cell) {
  if (cell.starts_with('(') && cell.ends_with(')'))
    return ParseValue(cell.substr(1, cell.size() - 2)).has_value();
  return cell.ends_with('-') && ParseValue(cell.substr(0, cell.size() - 1));
}

// What the rows look like, going by some from the second half.
class Body {
 public:
  Body(std::span<const Line> lines, char separator) : separator_(separator) {
    constexpr std::size_t kSamples = 5;
    const std::span<const Line> late = lines.subspan(lines.size() / 2);
    typical_ = Split(late[(late.size() - 1) / 2].text, separator);
    is_text_.assign(typical_.size(), true);
    for (std::size_t k = 0; k < kSamples; ++k) {
      const Cells cells = Split(late[k * late.size() / kSamples].text, separator);
      if (cells.size() != typical_.size()) continue;
      for (std::size_t i = 0; i < cells.size(); ++i)
        is_text_[i] = is_text_[i] && IsText(cells[i].text);
    }
    for (std::size_t i = 0; i < typical_.size(); ++i)
      is_text_[i] = is_text_[i] && IsText(typical_[i].text);
    if (std::ranges::count(is_text_, true) == static_cast<std::ptrdiff_t>(width()))
      is_text_.assign(typical_.size(), false);
  }

  std::size_t width() const { return Width(typical_); }
  bool has_labels() const {
    return width() > 1 && (is_text_[0] || (typical_[0].is_quoted && !typical_[1].is_quoted &&
                                           IsWholeNumber(typical_[0].text)));
  }
  bool has_whole_first() const { return width() > 1 && IsWholeNumber(typical_[0].text); }

  // A heading has no numbers to lose: a line with some is rather a row with a typing error, unless
  // they run in order as wavelengths do.
  bool IsHeading(const Line& line) const {
    Cells cells = Split(line.text, separator_);
    cells.resize(Width(cells));
    std::vector<double> numbers;
    std::size_t texts = 0;
    std::size_t missing = 0;
    std::size_t dashes = 0;  // As in a row of units.
    bool are_whole = true;
    for (std::size_t i = 0; i < cells.size(); ++i) {
      if (const std::optional<Value> value = ParseValue(cells[i].text)) {
        numbers.push_back(value->number.real());
        are_whole = are_whole && IsWholeNumber(cells[i].text);
      } else if (i >= is_text_.size() || !is_text_[i]) {
        ++(IsMissing(cells[i].text) || IsNumberInOtherDress(cells[i].text) ? missing : texts);
        dashes += cells[i].text == "-" ? 1 : 0;
      }
    }
    if (numbers.empty()) return texts > 0 || missing == 0 || dashes > 1;
    // Such as "Run 7".
    if (texts > 0 && IsText(cells[0].text) && !has_labels() &&
        (separator_ == kSpaces || IsText(cells.back().text)))
      return true;
    if (cells.size() != width() && texts > 0)
      return IsText(cells[0].text) || texts >= numbers.size();
    const bool in_order =
        CountsFrom(0, numbers) || (IsMonotonic(numbers) && numbers.size() >= (are_whole ? 3 : 5));
    if (texts > 0) return in_order || texts > numbers.size();
    if (cells[0].text.empty() && width() > 1)
      return has_labels() || CountsFrom(0, numbers) || (in_order && has_whole_first());
    return AreQuotedAsNames(cells);
  }

 private:
  // R quotes names that are numbers, and no values.
  bool AreQuotedAsNames(const Cells& cells) const {
    const auto is_name = [](const Cell& cell) {
      return cell.is_quoted && cell.text.find(',') == kNowhere;
    };
    const auto is_bare = [](const Cell& cell) { return !cell.is_quoted && ParseValue(cell.text); };
    return std::ranges::all_of(cells, is_name) && std::ranges::any_of(typical_, is_bare);
  }

  char separator_;
  Cells typical_;
  std::vector<bool> is_text_;
};

std::size_t CountHeadings(std::span<const Line> lines, char separator) {
  const Body body(lines, separator);
  return std::ranges::find_if_not(lines, [&](const Line& line) { return body.IsHeading(line); }) -
         lines.begin();
}

// Titles may hold any separator, so it is guessed from the end, and then chosen from all the rows.
std::size_t FindFirstRow(std::span<const Line> lines, char& separator) {
  separator = ChooseSeparator(lines.subspan(lines.size() / 2));
  std::size_t first = CountHeadings(lines, separator);
  if (first == lines.size()) return first;
  if (const char better = ChooseSeparator(lines.subspan(first)); better != separator)
    first = CountHeadings(lines, separator = better);
  // A heading of two names shows that 1,05 is two numbers.
  if (first > 0 && separator == kSpaces && MayBeOneColumn(lines.subspan(first)) &&
      lines.back().text.find(',') != kNowhere &&
      std::ranges::count(lines[first - 1].text, ',') == 1 &&
      lines[first - 1].text.find(' ') == kNowhere && Split(lines[first - 1].text, ',').size() == 2)
    separator = ',';
  return first;
}

// R leaves out the name of the column that names the rows, and so does a printed pandas table. But
// a title may also have one word fewer than there are columns.
bool NamesAllButFirst(std::string_view text, const std::vector<std::string>& names,
                      const Body& body, TextLayout& layout) {
  constexpr std::size_t kLongestTitle = 5;
  if (names.size() + 1 != layout.width) return false;
  if (body.has_labels()) return true;
  std::unordered_set<std::string_view> numbers;
  for (const Line& row : layout.rows) {
    const std::string_view first = Split(row.text, layout.separator)[0].text;
    if (names.size() < 2 || !IsWholeNumber(first) || !numbers.insert(first).second) return false;
  }
  const auto has_digit = [](const std::string& name) {
    return std::ranges::any_of(name, absl::ascii_isdigit);
  };
  if (layout.separator == '\t' || text.find(' ') == kNowhere || text.starts_with("  ") ||
      names.size() > kLongestTitle || std::ranges::all_of(names, has_digit))
    return true;
  layout.warnings.push_back(absl::StrCat(
      Quoted(text),
      " was taken as a title, and column 1 as data. If that names the rows, head it \"id\""));
  return false;
}

void AddHeading(std::string_view text, const Body& body, const Cells& first_row,
                TextLayout& layout) {
  const Cells cells = Split(text, layout.separator);
  std::vector<std::string> names = CellTexts(cells);
  if (names.empty()) return;
  if ((names.size() > 1 || cells.back().is_quoted) && names.size() + 1 == layout.width &&
      cells.size() == first_row.size() && cells.size() > names.size())
    names.emplace_back();
  if (NamesAllButFirst(text, names, body, layout)) names.insert(names.begin(), "");
  if (names.size() < layout.width || names.size() > first_row.size()) return;
  if (names.size() > layout.width) layout.headings.clear();  // Its last columns are empty.
  layout.width = names.size();
  // Between spaces, a title may well have as many words as there are columns.
  const bool nearest_first = layout.separator == kSpaces || layout.width == 1;
  layout.headings.insert(nearest_first ? layout.headings.begin() : layout.headings.end(),
                         std::move(names));
}

// NumPy writes the heading as a comment, and a name may begin like one. A few words are rather
// prose.
void AddCommentAsHeading(std::string_view comment, const Body& body, const Cells& first_row,
                         TextLayout& layout) {
  constexpr std::size_t kLongestProse = 4;
  const std::string_view text = comment.substr(comment.starts_with("# ") ? 2 : 0);
  const bool is_prose = layout.separator == kSpaces && layout.width > 1 &&
                        layout.width <= kLongestProse && !text.starts_with("id ") &&
                        text != "re im" && text != "real imag";
  if (!is_prose && !Trimmed(text).empty() && Width(Split(text, layout.separator)) == layout.width &&
      body.IsHeading({0, text}))
    AddHeading(text, body, first_row, layout);
}

void WarnOfDoubtfulRows(const std::vector<std::string>& lines, const Body& body,
                        TextLayout& layout) {
  const Line& last = layout.rows.back();
  const std::string label =
      absl::AsciiStrToLower(std::string(Split(last.text, layout.separator)[0].text));
  if (label == "total" || label == "sum" || label == "mean")
    layout.warnings.push_back(
        absl::StrCat("line ", last.number, " looks like a summary, but was read as one more row"));
  for (std::size_t i = 0; i < lines.size() && body.has_labels(); ++i) {
    if (lines[i].find_first_of("#%") != 0 ||
        Width(Split(lines[i], layout.separator)) != layout.width || body.IsHeading({0, lines[i]}))
      continue;
    layout.warnings.push_back(absl::StrCat(
        "line ", i + 1, " was skipped as a comment. If it is a row, put its label in quotes"));
    return;
  }
}

bool IsNearlyNumbers(std::string_view text) {
  return std::ranges::any_of(text, absl::ascii_isdigit) &&
         std::ranges::count_if(text, absl::ascii_isalpha) == 1 && text.find('.') != kNowhere;
}

}  // namespace

std::vector<std::string> CellTexts(const Cells& cells) {
  std::vector<std::string> texts;
  for (const Cell& cell : std::span(cells).first(Width(cells)))
    texts.push_back(
        absl::StrReplaceAll(std::string(cell.text), {{"\"\"", cell.is_quoted ? "\"" : "\"\""}}));
  return texts;
}

bool CountsFrom(double first, const std::vector<double>& values) {
  return std::ranges::all_of(values, [&first](double value) { return value == first++; });
}

bool IsMonotonic(const std::vector<double>& values) {
  return std::ranges::adjacent_find(values, std::not_fn(std::less<>())) == values.end() ||
         std::ranges::adjacent_find(values, std::not_fn(std::greater<>())) == values.end();
}

TextLayout FindLayout(std::vector<std::string>& lines) {
  JoinQuotedLines(lines);
  TextLayout layout;
  std::vector<Line> filled;
  for (std::int64_t number = 1; number <= std::ssize(lines); ++number) {
    const std::string_view whole = lines[number - 1];
    const std::string_view text = WithoutComment(whole);
    if (text.find_first_not_of(" \t,;|\"") != kNowhere) {
      filled.push_back({number, text.substr(0, text.find_last_not_of(' ') + 1)});
    } else if (text.size() == whole.size()) {
      layout.gaps.push_back({number, Trimmed(text)});
    }
  }
  if (filled.empty()) Refuse("the file holds no numbers");
  const std::size_t first = FindFirstRow(filled, layout.separator);
  if (first == filled.size())
    Refuse("it has no row of plain numbers; line ", filled.back().number, " is ",
           Quoted(filled.back().text));
  layout.rows.assign(filled.begin() + static_cast<std::ptrdiff_t>(first), filled.end());
  const std::int64_t above = first > 0 ? filled[first - 1].number : 0;
  std::erase_if(layout.gaps, [&](const Line& gap) { return gap.number < above; });

  const Body body(filled, layout.separator);
  const Cells first_row = Split(layout.rows[0].text, layout.separator);
  layout.width = std::max(Width(first_row), body.width() <= first_row.size() ? body.width() : 0);
  if (layout.width == 0) Refuse("line ", layout.rows[0].number, " is empty");
  for (const Line& line : std::span(filled).first(first)) {
    AddHeading(line.text, body, first_row, layout);
    if (IsNearlyNumbers(line.text))
      layout.warnings.push_back(
          absl::StrCat("line ", line.number, ", ", Quoted(line.text), ", was taken as a heading"));
  }
  const std::int64_t before = layout.rows[0].number - 1;
  if (layout.headings.empty() && before > above)
    AddCommentAsHeading(lines[before - 1], body, first_row, layout);
  WarnOfDoubtfulRows(lines, body, layout);
  return layout;
}

}  // namespace lacuna::cli
