#include "client/cli/formats/text_tools.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstdint>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/cli/formats/failure.h"

namespace lacuna::cli {
namespace {

using std::string_view_literals::operator""sv;

constexpr std::string_view kBlank = " \t";

void AppendCharacter(char32_t code, std::string& text) {
  if (code == 0xFEFF) return;
  if (code == 0x2212) code = '-';
  if (code == 0xFF0B || (code >= 0xFF0D && code <= 0xFF19)) code -= 0xFEE0;  // Full-width numbers.
  if (code == 0xA0 || code == 0x202F) code = ' ';
  if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) code = 0xFFFD;
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>((more == 0 ? 0 : 0xFF80U >> more) | code >> (6 * more));
  for (int k = more - 1; k >= 0; --k) text += static_cast<char>(0x80U | (code >> (6 * k) & 63U));
}

std::string Narrow(std::string_view bytes, std::size_t unit, bool big_endian) {
  if (bytes.size() % unit != 0) Refuse("the file is cut short in the middle of a character");
  std::string text;
  char32_t high = 0;  // The first of a surrogate pair.
  for (std::size_t i = 0; i < bytes.size(); i += unit) {
    char32_t code = 0;
    for (std::size_t k = 0; k < unit; ++k)
      code = code * 256 + static_cast<unsigned char>(bytes[i + (big_endian ? k : unit - 1 - k)]);
    if (code >> 10 == 0xD800 >> 10) {
      high = code;
      continue;
    }
    if (high != 0 && code >> 10 == 0xDC00 >> 10) code = 0x10000 + high % 1024 * 1024 + code % 1024;
    high = 0;
    AppendCharacter(code, text);
  }
  return text;
}

std::string Decode(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return Narrow(bytes, 4, false);
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return Narrow(bytes, 4, true);
  // Without a byte-order mark, UTF-16 shows in its zero bytes.
  const std::size_t zero = bytes.substr(0, 16).find('\0');
  const bool pairs = bytes.size() % 2 == 0 && zero != std::string_view::npos;
  if (bytes.starts_with("\xFF\xFE")) return Narrow(bytes, 2, false);
  if (bytes.starts_with("\xFE\xFF")) return Narrow(bytes, 2, true);
  if (pairs) return Narrow(bytes, 2, zero % 2 == 0);
  if (std::ranges::all_of(bytes, absl::ascii_isascii)) return std::string(bytes);
  std::string text;
  while (!bytes.empty()) AppendCharacter(TakeCharacter(bytes), text);
  return text;
}

}  // namespace

char32_t TakeCharacter(std::string_view& text) {
  constexpr std::u16string_view kWindows =  // From 0x80 on, where it differs from Latin-1.
      u"\u20AC?\u201A\u0192\u201E\u2026\u2020\u2021\u02C6\u2030\u0160\u2039\u0152?\u017D?"
      u"?\u2018\u2019\u201C\u201D\u2022\u2013\u2014\u02DC\u2122\u0161\u203A\u0153?\u017E\u0178";
  const auto first = static_cast<unsigned char>(text[0]);
  text.remove_prefix(1);
  const std::size_t more = first < 0xC2 || first > 0xF4 ? 0 : std::countl_one(first) - 1;
  const auto continues = [](unsigned char byte) { return byte >> 6 == 2; };
  if (more == 0 || more > text.size() || !std::ranges::all_of(text.substr(0, more), continues))
    return first >> 5 == 4 ? kWindows[first % 32] : first;
  char32_t code = first & (63U >> more);
  for (const char byte : text.substr(0, more)) code = code << 6 | (byte & 63);
  text.remove_prefix(more);
  return code;
}

std::string Printable(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const char32_t code = TakeCharacter(text);
    if (code < 0x20 || (code >= 0x7F && code < 0xA0)) {
      absl::StrAppend(&shown, "\\x", absl::Hex(std::uint32_t{code}, absl::kZeroPad2));
    } else {
      AppendCharacter(code, shown);
    }
  }
  return shown;
}

std::vector<std::string> DecodeLines(std::string_view bytes) {
  std::string text = Decode(bytes);
  if (text.find('\0') != std::string::npos)
    Refuse("this is not text, nor in any other format that can be read");
  if (text.ends_with('\x1A')) text.pop_back();  // An old mark for the end of a file.
  return absl::StrSplit(absl::StrReplaceAll(text, {{"\r\n", "\n"}, {"\r", "\n"}}), '\n');
}

std::string_view Trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(kBlank), text.size()));
  return text.substr(0, text.find_last_not_of(kBlank) + 1);
}

std::vector<std::string_view> Words(std::string_view text) {
  std::vector<std::string_view> words;
  for (text = Trimmed(text); !text.empty(); text = Trimmed(text.substr(words.back().size()))) {
    words.push_back(text.substr(0, text.find_first_of(kBlank)));
  }
  return words;
}

std::string Quoted(std::string_view text) {
  return absl::StrCat("\"", Printable(text.substr(0, 40)), "\"");
}

std::optional<double> ParseReal(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool whole = end == text.data() + text.size() && !text.empty();
  if (whole && error == std::errc()) return value;
  if (whole && error == std::errc::result_out_of_range)
    return std::strtod(std::string(text).c_str(), nullptr);
  // Fortran writes its exponents with a D.
  const std::size_t mark = text.find_first_of("dD");
  if (mark == std::string_view::npos || mark == 0 || text.data() + mark != end) return std::nullopt;
  return ParseReal(std::string(text).replace(mark, 1, "e"));
}

std::optional<std::complex<double>> ParseComplex(std::string_view text) {
  if (text.starts_with('(') && text.ends_with(')')) text = Trimmed(text.substr(1, text.size() - 2));
  if (text.ends_with("im")) text.remove_suffix(1);  // As Julia writes it.
  if (text.size() < 2 || "ijIJ"sv.find(text.back()) == std::string_view::npos) return std::nullopt;
  text.remove_suffix(1);
  if (const std::optional<double> alone = ParseReal(text)) return std::complex(0.0, *alone);
  std::size_t sign = text.find_last_of("+-");
  if (sign != std::string_view::npos && sign > 1 &&
      "eEdD"sv.find(text[sign - 1]) != std::string_view::npos)
    sign = text.find_last_of("+-", sign - 1);
  if (sign == std::string_view::npos || sign == 0) return std::nullopt;
  const std::string_view size = Trimmed(text.substr(sign + 1));
  std::string_view first = Trimmed(text.substr(0, sign));
  if (first.ends_with('+') && text[sign] == '-') first.remove_suffix(1);  // NumPy once wrote 1+-2j.
  const std::optional<double> real = ParseReal(first);
  const std::optional<double> imaginary = size.empty() ? 1.0 : ParseReal(size);
  if (!real || !imaginary) return std::nullopt;
  return std::complex(*real, text[sign] == '-' ? -*imaginary : *imaginary);
}

void AppendNumber(double value, std::string& text) {
  std::array<char, 32> digits{};
  text.append(digits.data(),
              std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

}  // namespace lacuna::cli
