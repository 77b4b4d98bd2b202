// Tables of numbers as text.

#include <array>
#include <charconv>
#include <cmath>
#include <string>
#include <string_view>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "client/cli/failure.h"
#include "client/cli/files/formats.h"

namespace lacuna::cli {
namespace {

// The shortest text that reads back as the same number.
void AppendNumber(double value, std::string& text) {
  std::array<char, 32> digits{};
  text.append(digits.data(),
              std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

}  // namespace

NdArray ParseText(std::string_view bytes) {
  NdArray table{.shape = {0, 0}, .complex = false, .values = {}};
  std::int64_t number = 0;
  for (const absl::string_view line :
       absl::StrSplit(absl::string_view(bytes.data(), bytes.size()), '\n')) {
    ++number;
    std::int64_t count = 0;
    for (const absl::string_view word : absl::StrSplit(
             line.substr(0, line.find('#')), absl::ByAnyChar(" ,\t\r"), absl::SkipEmpty())) {
      if (!absl::SimpleAtod(word, &table.values.emplace_back())) {
        Refuse("line ", number, ": \"", absl::CHexEscape(word.substr(0, 20)), "\" is not a number");
      }
      ++count;
    }
    if (count == 0) continue;
    if (++table.shape[0] == 1) table.shape[1] = count;
    if (count != table.shape[1])
      Refuse("line ", number, " has ", count, " numbers, but the lines before it have ",
             table.shape[1]);
  }
  return table;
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
