// The file formats. Parsers take bytes, and refuse bad ones with a Failure that names the cause.

#ifndef LACUNA_CLIENT_CLI_FILES_FORMATS_H_
#define LACUNA_CLIENT_CLI_FILES_FORMATS_H_

#include <string>
#include <string_view>

#include "client/cli/files/nd_array.h"

namespace lacuna::cli {

inline constexpr std::string_view kNpyMagic = "\x93NUMPY";
inline constexpr std::string_view kPngMagic = "\x89PNG";

NdArray ParseNpy(std::string_view bytes);
std::string FormatNpy(const NdArray& array);

// Black is 0 and white is 1. Colour is read only where it is really grey.
NdArray ParsePng(std::string_view bytes);
// An image of values from 0 to 1, at 8 or 16 bits.
std::string FormatPng(const NdArray& image, int bits);

// A row of the array on each line.
NdArray ParseText(std::string_view bytes);
std::string FormatText(const NdArray& array, char separator);

// The row-major form of an array whose values are in column-major order.
NdArray FromColumnMajor(NdArray array);

// What a person should see of a signal: magnitudes if it is complex. Values that are roughly from 0
// to 1 are clipped to that range, so that an image that was read comes back as it was; any other
// range is stretched to it.
NdArray ToGreyLevels(const NdArray& signal);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_FORMATS_H_
