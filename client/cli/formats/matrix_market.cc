// NIST's Matrix Market exchange format, dense and sparse, with every field and symmetry.

#include <algorithm>
#include <cmath>
#include <complex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/strings/ascii.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/text_tools.h"

namespace lacuna::cli {
namespace {

struct Banner {
  bool vector = false;
  bool sparse = false;
  std::size_t parts = 1;  // Numbers in a value: none for a pattern.
  std::string symmetry;
};

Banner ParseBanner(const std::string& line) {
  const std::string lower = absl::AsciiStrToLower(line);
  const std::vector<std::string_view> words = Words(lower);
  const auto is_one_of = [&](std::size_t place, std::initializer_list<std::string_view> known) {
    return place < words.size() && std::ranges::count(known, words[place]) > 0;
  };
  if (!is_one_of(0, {"%%matrixmarket", "%matrixmarket"}) || !is_one_of(1, {"matrix", "vector"}) ||
      !is_one_of(2, {"coordinate", "array"}) ||
      !is_one_of(3, {"real", "double", "integer", "unsigned-integer", "complex", "pattern"}) ||
      !is_one_of(4, {"general", "symmetric", "skew-symmetric", "hermitian"}) ||
      (words[2] == "array" && words[3] == "pattern")) {
    Refuse(
        "line 1 is not a Matrix Market banner, such as \"%%MatrixMarket matrix coordinate real "
        "general\"");
  }
  return {words[1] == "vector", words[2] == "coordinate",
          words[3] == "complex"   ? 2U
          : words[3] == "pattern" ? 0U
                                  : 1U,
          std::string(words[4])};
}

// Hands out the lines that hold numbers.
class Records {
 public:
  explicit Records(const std::vector<std::string>& lines) : lines_(lines) {}

  bool AtEnd() {
    while (next_ < lines_.size() &&
           (Trimmed(lines_[next_]).empty() || Trimmed(lines_[next_]).starts_with('%')))
      ++next_;
    return next_ == lines_.size();
  }

  std::vector<double> Take(std::size_t count) {
    if (AtEnd()) Refuse("the file is cut short after line ", next_);
    std::vector<double> numbers;
    for (const std::string_view word : Words(lines_[next_++])) {
      const std::optional<double> number = ParseReal(word);
      if (!number) Refuse("line ", next_, ": ", Quoted(word), " is not a number");
      numbers.push_back(*number);
    }
    if (numbers.size() != count)
      Refuse("line ", next_, " has ", numbers.size(), " numbers, but should have ", count);
    return numbers;
  }

  std::int64_t Whole(double number, std::int64_t least, std::int64_t most) const {
    if (number != std::floor(number) || number < static_cast<double>(least) ||
        number > static_cast<double>(most)) {
      Refuse("line ", next_, ": ", number, " should be a whole number from ", least, " to ", most);
    }
    return static_cast<std::int64_t>(number);
  }

  std::size_t next_line() const { return next_ + 1; }

 private:
  const std::vector<std::string>& lines_;
  std::size_t next_ = 0;
};

void AddEntry(const Banner& banner, std::int64_t row, std::int64_t column,
              std::span<const double> parts, NdArray& matrix) {
  const auto add = [&matrix](std::int64_t i, std::int64_t j, std::complex<double> value) {
    matrix.positions->push_back(i * matrix.shape[1] + j);
    matrix.values.push_back(value.real());
    if (matrix.complex) matrix.values.push_back(value.imag());
  };
  const std::complex<double> value(parts.empty() ? 1 : parts[0], parts.size() > 1 ? parts[1] : 0);
  add(row, column, value);
  if (banner.symmetry == "general" || row == column) return;
  add(column, row,
      banner.symmetry == "hermitian"   ? std::conj(value)
      : banner.symmetry == "symmetric" ? value
                                       : -value);
}

}  // namespace

NdArray ParseMatrixMarket(std::string_view bytes) {
  constexpr std::int64_t kLongestAxis = std::int64_t{1} << 31;
  const std::vector<std::string> lines = DecodeLines(bytes);
  const Banner banner = ParseBanner(lines[0]);
  const std::size_t axes = banner.vector ? 1 : 2;
  Records records(lines);
  const std::vector<double> sizes = records.Take(axes + (banner.sparse ? 1 : 0));
  const std::int64_t rows = records.Whole(sizes[0], 1, kLongestAxis);
  const std::int64_t columns = banner.vector ? 1 : records.Whole(sizes[1], 1, kLongestAxis);
  const bool general = banner.symmetry == "general";
  if (!general && rows != columns)
    Refuse("a ", banner.symmetry, " matrix must be square, but this is ", rows, " x ", columns);

  NdArray matrix{.shape = {rows, columns},
                 .complex = banner.parts == 2,
                 .values = {},
                 .positions = std::vector<std::int64_t>()};
  if (banner.sparse) {
    for (std::int64_t left = records.Whole(sizes.back(), 0, kLongestAxis * kLongestAxis); left > 0;
         --left) {
      const std::vector<double> record = records.Take(axes + banner.parts);
      const std::int64_t column = banner.vector ? 0 : records.Whole(record[1], 1, columns) - 1;
      AddEntry(banner, records.Whole(record[0], 1, rows) - 1, column,
               std::span(record).subspan(axes), matrix);
    }
  } else {
    const std::int64_t below = banner.symmetry == "skew-symmetric" ? 1 : 0;
    for (std::int64_t column = 0; column < columns; ++column) {
      for (std::int64_t row = general ? 0 : column + below; row < rows; ++row)
        AddEntry(banner, row, column, records.Take(banner.parts), matrix);
    }
  }
  if (!records.AtEnd())
    Refuse("line ", records.next_line(), " comes after all the entries that the header announces");
  return banner.sparse ? matrix : Densified(std::move(matrix));
}

std::string FormatMatrixMarket(const NdArray& array) {
  Shape shape = array.shape.size() == 2 ? array.shape : Squeezed(array.shape);
  shape.resize(2, 1);
  std::string text =
      absl::StrCat("%%MatrixMarket matrix array ", array.complex ? "complex" : "real", " general\n",
                   shape[0], " ", shape[1], "\n");
  const std::vector<double> values = ColumnMajorValues(array);
  for (std::int64_t i = 0; i < std::ssize(values); ++i) {
    AppendNumber(values[i], text);
    text += (i + 1) % array.width() == 0 ? '\n' : ' ';
  }
  return text;
}

}  // namespace lacuna::cli
