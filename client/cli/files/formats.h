// The file formats. Parsers take bytes, and refuse bad ones with a Failure that names the cause.

#ifndef LACUNA_CLIENT_CLI_FILES_FORMATS_H_
#define LACUNA_CLIENT_CLI_FILES_FORMATS_H_

#include <string>
#include <string_view>

#include "client/cli/files/nd_array.h"

namespace lacuna::cli {

inline constexpr std::string_view kNpyMagic = "\x93NUMPY";
inline constexpr std::string_view kPngMagic = "\x89PNG";

struct NpyLayout {
  Shape shape;
  bool complex = false;
  bool column_major = false;
  std::int64_t data_offset = 0;
  std::int64_t real_bytes = 0;  // Of a real entry, or of one part of a complex one.
  std::function<std::vector<double>(std::string_view)> decode;
};

// From the start of a file of the given size.
NpyLayout ParseNpyLayout(std::string_view start, std::size_t file_size);
NdArray ParseNpy(std::string_view bytes);
std::string FormatNpy(const NdArray& array);

// Black is 0 and white is 1. Colour is read only where it is really grey.
NdArray ParsePng(std::string_view bytes);
// An image of values from 0 to 1, at 8 or 16 bits.
std::string FormatPng(const NdArray& image, int bits);

// A row of the array on each line.
NdArray ParseText(std::string_view bytes);
std::string FormatText(const NdArray& array, char separator);

NdArray ParseMatrixMarket(std::string_view bytes);
std::string FormatMatrixMarket(const NdArray& array);

// Axes of length 1, of which BART writes many, are dropped.
NdArray ParseCfl(std::string_view header, std::string_view data);
struct CflFiles {
  std::string header;
  std::string data;
};
CflFiles FormatCfl(const NdArray& array);

// Without a name, the file must hold just one numeric array.
NdArray ReadMat(const std::string& path, const std::string& name);
// What a file, if there is one, holds besides `name`, for WriteMat to keep. Fails if it cannot.
std::string OtherMatVariables(const std::string& path, const std::string& name);
void WriteMat(const std::string& path, const std::string& name, const NdArray& array,
              std::string_view others);

// What a person should see of a signal: magnitudes if it is complex. Values that are roughly from 0
// to 1 are clipped to that range, so that an image that was read comes back as it was; any other
// range is stretched to it.
NdArray ToGreyLevels(const NdArray& signal);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_FORMATS_H_
