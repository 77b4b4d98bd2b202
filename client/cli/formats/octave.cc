// The text that Octave's `save` writes by default.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/str_replace.h"
#include "client/cli/formats/expansion.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/members.h"
#include "client/cli/formats/text_tools.h"

namespace lacuna::cli {
namespace {

// Its keywords, such as "type" and "rows", and the lines of numbers that follow them.
struct Variable {
  std::string name;
  std::map<std::string, std::string> keywords;
  std::vector<std::size_t> lines;

  std::string type() const {
    const auto found = keywords.find("type");
    return found == keywords.end() ? "" : absl::StrReplaceAll(found->second, {{"global ", ""}});
  }
  bool is(const char* word) const { return type().find(word) != std::string::npos; }
  bool is_numeric() const {
    return (is("scalar") || is("matrix") || is("bool") || is("range")) && !is("struct") &&
           !is("permutation") && !is("null");
  }
};

std::int64_t Whole(double number, std::int64_t least, std::int64_t most = std::int64_t{1} << 31) {
  if (number != std::floor(number) || number < static_cast<double>(least) ||
      number > static_cast<double>(most))
    Refuse("a size or an index is ", number, ", but should be a whole number from ", least, " to ",
           most);
  return static_cast<std::int64_t>(number);
}

std::int64_t Size(const Variable& variable, const std::string& keyword) {
  const auto found = variable.keywords.find(keyword);
  if (found == variable.keywords.end())
    Refuse(Printable(variable.name), " has no line \"# ", keyword, ":\"");
  return Whole(ParseReal(found->second).value_or(-1), 0);
}

std::vector<Variable> FindVariables(const std::vector<std::string>& lines) {
  std::vector<Variable> variables;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const std::string_view line = Trimmed(lines[i]);
    const std::size_t colon = line.find(':');
    if (!line.starts_with('#') && !line.starts_with('%')) {
      if (!line.empty() && !variables.empty()) variables.back().lines.push_back(i);
    } else if (colon != std::string_view::npos) {
      const std::string keyword(Trimmed(line.substr(1, colon - 1)));
      const std::string value(Trimmed(line.substr(colon + 1)));
      if (keyword == "name") variables.push_back({value, {}, {}});
      if (!variables.empty()) variables.back().keywords[keyword] = value;
    }
  }
  return variables;
}

std::vector<double> Numbers(const Variable& variable, const std::vector<std::string>& lines) {
  std::vector<double> numbers;
  for (const std::size_t i : variable.lines) {
    const std::string line = absl::StrReplaceAll(lines[i], {{"(", " "}, {",", " "}, {")", " "}});
    for (const std::string_view word : Words(line)) {
      const std::optional<double> number = ParseReal(word);
      if (!number) Refuse("line ", i + 1, ": ", Quoted(word), " is not a number");
      numbers.push_back(*number);
    }
  }
  return numbers;
}

// The members of a struct or a cell follow it. Those of a single struct get its name in front, and
// the others get none.
void NameMembers(std::vector<Variable>& variables, const std::vector<std::string>& lines) {
  constexpr std::size_t kDeepest = 16;
  std::vector<std::pair<std::string, double>> open;  // With the members still to come.
  for (Variable& variable : variables) {
    while (!open.empty() && open.back().second <= 0) open.pop_back();
    if (!open.empty()) {
      --open.back().second;
      variable.name = open.back().first.empty() || open.size() > kDeepest
                          ? ""
                          : open.back().first + "." + variable.name;
    }
    if (variable.is("struct")) {
      open.emplace_back(variable.is("scalar") ? variable.name : "", Size(variable, "length"));
    } else if (variable.is("cell")) {
      const std::vector<double> extents =
          variable.keywords.contains("ndims")
              ? Numbers(variable, lines)
              : std::vector<double>{1.0 * Size(variable, "rows"), 1.0 * Size(variable, "columns")};
      open.emplace_back("",
                        std::accumulate(extents.begin(), extents.end(), 1.0, std::multiplies<>()));
    }
  }
}

void Expect(const Variable& variable, std::size_t found, double wanted) {
  if (static_cast<double>(found) != wanted)
    Refuse(Printable(variable.name), " should have ", wanted, " numbers, but has ", found);
}

NdArray ReadSparse(const Variable& variable, const std::vector<double>& numbers, NdArray matrix) {
  const bool is_diagonal = variable.is("diagonal");
  const std::int64_t stride = matrix.width() + (is_diagonal ? 0 : 2);
  const std::int64_t count = is_diagonal ? std::ranges::min(matrix.shape) : Size(variable, "nnz");
  Expect(variable, numbers.size(), static_cast<double>(count * stride));
  std::vector<std::int64_t>& positions = matrix.positions.emplace();
  for (std::int64_t k = 0; k < count; ++k) {
    const std::span<const double> record = std::span(numbers).subspan(k * stride, stride);
    const auto place = [&](int axis) {
      return is_diagonal ? k : Whole(record[axis], 1, matrix.shape[axis]) - 1;
    };
    positions.push_back(place(0) * matrix.shape[1] + place(1));
    std::ranges::copy(record.last(matrix.width()), std::back_inserter(matrix.values));
  }
  return matrix;
}

NdArray ReadRange(const Variable& variable, const std::vector<double>& numbers, double file_bytes) {
  constexpr double kRounding = 1e-10;
  Expect(variable, std::min<std::size_t>(numbers.size(), 3), 3);  // Base, limit and increment.
  const std::int64_t count =
      Whole(std::max(0.0, std::floor((numbers[1] - numbers[0]) / numbers[2] + kRounding) + 1), 0);
  CheckExpansion(8.0 * static_cast<double>(count), file_bytes);
  NdArray range{.shape = {1, count}, .values = {}};
  for (std::int64_t i = 0; i < count; ++i)
    range.values.push_back(numbers[0] + static_cast<double>(i) * numbers[2]);
  return range;
}

NdArray Read(const Variable& variable, std::vector<double> numbers, double file_bytes) {
  if (variable.is("range")) return ReadRange(variable, numbers, file_bytes);
  NdArray array{.shape = {1}, .complex = variable.is("complex"), .values = {}};
  const bool is_column_major = variable.keywords.contains("ndims");
  if (is_column_major) {
    const std::int64_t axes = Whole(static_cast<double>(Size(variable, "ndims")), 1,
                                    std::min<std::int64_t>(32, std::ssize(numbers)));
    array.shape.clear();
    for (const double extent : std::span(numbers).first(axes))
      array.shape.push_back(Whole(extent, 1));
    numbers.erase(numbers.begin(), numbers.begin() + axes);
  } else if (variable.is("matrix")) {
    array.shape = {Size(variable, "rows"), Size(variable, "columns")};
    if (variable.is("sparse") || variable.is("diagonal"))
      return ReadSparse(variable, numbers, std::move(array));
  }
  Expect(variable, numbers.size(),
         std::accumulate(array.shape.begin(), array.shape.end(), 1.0 * array.width(),
                         std::multiplies<>()));
  array.values = std::move(numbers);
  return is_column_major ? FromColumnMajor(std::move(array)) : array;
}

}  // namespace

bool IsOctaveText(std::string_view start) {
  std::string letters(start.substr(0, 1024));
  std::erase(letters, '\0');  // It may be UTF-16.
  return letters.find("# Created by Octave") < 8 ||
         (letters.find("# name: ") != std::string::npos &&
          letters.find("# type: ") != std::string::npos);
}

NdArray ParseOctaveText(std::string_view bytes, const Choice& choice) {
  const std::vector<std::string> lines = DecodeLines(bytes);
  std::vector<Variable> variables = FindVariables(lines);
  NameMembers(variables, lines);
  std::erase_if(variables, [](const Variable& variable) {
    return variable.name.empty() || !variable.is_numeric();
  });
  std::vector<std::string> names(variables.size());
  std::ranges::transform(variables, names.begin(), &Variable::name);
  const Variable& chosen = *std::ranges::find(
      variables, ChooseMember(names, choice.wanted, choice.path), &Variable::name);
  NdArray array = Read(chosen, Numbers(chosen, lines), static_cast<double>(bytes.size()));
  array.details.member = chosen.name;
  return array;
}

}  // namespace lacuna::cli
