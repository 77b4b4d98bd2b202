// What the text formats have in common.

#ifndef LACUNA_CLIENT_CLI_FILES_TEXT_TOOLS_H_
#define LACUNA_CLIENT_CLI_FILES_TEXT_TOOLS_H_

#include <complex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lacuna::cli {

// The lines of a file in UTF-8, UTF-16 or UTF-32, with any line ending. Typographic minus signs and
// spaces become plain ones, and other characters beyond ASCII are left as bytes that no number
// holds.
std::vector<std::string> DecodeLines(std::string_view bytes);

std::string_view Trimmed(std::string_view text);
std::vector<std::string_view> Words(std::string_view text);

// For a message: in quotes, shortened, and with unprintable bytes escaped.
std::string Quoted(std::string_view text);

std::optional<double> ParseReal(std::string_view text);

// Only text with an imaginary part, such as 1+2i, (1-2j) or 3j.
std::optional<std::complex<double>> ParseComplex(std::string_view text);

// The shortest text that reads back as the same number.
void AppendNumber(double value, std::string& text);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_TEXT_TOOLS_H_
