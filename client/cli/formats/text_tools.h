// What the text formats have in common.

#ifndef LACUNA_CLIENT_CLI_FORMATS_TEXT_TOOLS_H_
#define LACUNA_CLIENT_CLI_FORMATS_TEXT_TOOLS_H_

#include <complex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lacuna::cli {

// The lines of a file in UTF-8, UTF-16 or UTF-32, with any line ending. Typographic minus signs and
// spaces become plain ones. The result is UTF-8, and bytes that are not count as Windows-1252.
std::vector<std::string> DecodeLines(std::string_view bytes);

std::string_view Trimmed(std::string_view text);
std::vector<std::string_view> Words(std::string_view text);

// The next character, which it removes. A byte that begins none is taken as Windows-1252.
char32_t TakeCharacter(std::string_view& text);

// With control characters escaped, so that a terminal shows them and does not obey them.
std::string Printable(std::string_view text);

// For a message: printable, in quotes, and shortened.
std::string Quoted(std::string_view text);

std::optional<double> ParseReal(std::string_view text);

// Only text with an imaginary part, such as 1+2i, (1-2j) or 3j.
std::optional<std::complex<double>> ParseComplex(std::string_view text);

// The shortest text that reads back as the same number.
void AppendNumber(double value, std::string& text);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FORMATS_TEXT_TOOLS_H_
