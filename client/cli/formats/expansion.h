// The limit on what a compressed file may become.

#ifndef LACUNA_CLIENT_CLI_FORMATS_EXPANSION_H_
#define LACUNA_CLIENT_CLI_FORMATS_EXPANSION_H_

#include <cstdint>
#include <functional>
#include <string_view>

namespace lacuna::cli {

// Refuses more than 1 GiB and more than 50 times the file's size. LACUNA_MAX_EXPANDED_MIB replaces
// the first. An array counts at 8 bytes for each real number.
void CheckExpansion(double expanded_bytes, double file_bytes);

inline constexpr std::string_view kGzipMagic = "\x1f\x8b";

// Hands out the contents in pieces, once it is sure that they are whole and within the limit.
void Gunzip(std::string_view bytes, const std::function<void(std::string_view)>& take);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FORMATS_EXPANSION_H_
