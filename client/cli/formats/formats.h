// The file formats. Readers refuse bad input with a Failure that names the cause. Those that take a
// path leave the file to a library, and so do such writers.

#ifndef LACUNA_CLIENT_CLI_FORMATS_FORMATS_H_
#define LACUNA_CLIENT_CLI_FORMATS_FORMATS_H_

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/formats/nd_array.h"

namespace lacuna::cli {

// Which part of a file to read.
struct Choice {
  std::string path;                     // For messages.
  std::string wanted;                   // What followed the colon: an array's name, or columns.
  std::vector<std::string> taken = {};  // What other flags want of the same table, to leave out.
};

inline constexpr std::string_view kNpyMagic = "\x93NUMPY";

// Gives the next bytes of a file, or refuses. They last until the next call.
using ByteStream = std::function<std::string_view(std::size_t count)>;

struct NpyLayout {
  Shape shape;
  bool complex = false;
  bool column_major = false;
  std::int64_t data_offset = 0;
  std::int64_t real_bytes = 0;  // Of a real entry, or of one part of a complex one.
  std::function<std::vector<double>(std::string_view)> decode;
};

// The header, and then the entries. These take little more memory than the array.
NpyLayout ReadNpyLayout(const ByteStream& read, std::size_t file_size);
NdArray ReadNpyEntries(const ByteStream& read, const NpyLayout& layout);
NdArray ParseNpy(std::string_view bytes);
std::string NpyHeader(std::string_view type, const Shape& shape);  // The type is such as "<f8".
std::string FormatNpy(const NdArray& array);

// NumPy's archives, and SciPy's of a sparse matrix.
NdArray ParseNpz(std::string_view bytes, const Choice& choice);
void AddToNpz(const std::string& path, const std::string& name, const NdArray& array);
void WriteSparseNpz(const std::string& path, const NdArray& array);

// A row of the array on each line.
NdArray ParseText(std::string_view bytes, const Choice& choice = {});
struct TextLabels {
  std::vector<std::string> heading;  // With a cell for the names of the rows.
  std::vector<std::string> rows;
};
std::string FormatText(const NdArray& array, char separator, const TextLabels& labels = {});

bool IsOctaveText(std::string_view start);
NdArray ParseOctaveText(std::string_view bytes, const Choice& choice);

NdArray ParseMatrixMarket(std::string_view bytes);
std::string FormatMatrixMarket(const NdArray& array);

// Axes of length 1, of which BART writes many, are kept only in the details.
NdArray ParseCfl(std::string_view header, std::string_view data);
struct CflFiles {
  std::string header;
  std::string data;
};
CflFiles FormatCfl(const NdArray& array);

NdArray ReadMat(const std::string& path, const Choice& choice);
// What a file, if there is one, holds besides `name`, for WriteMat to keep. Fails if it cannot.
std::string OtherMatVariables(const std::string& path, const std::string& name);
void WriteMat(const std::string& path, const std::string& name, const NdArray& array,
              std::string_view others);

NdArray ReadHdf5(const std::string& path, const Choice& choice);
void CheckHdf5Name(const std::string& path, const std::string& name);  // It must not be a group's.
void AddToHdf5(const std::string& path, const std::string& name, const NdArray& array);

// In pictures, black is 0 and white is 1. Colour that is really grey is read as grey. Those that
// are written have the shape height x width, or 3 x height x width for colour.
NdArray ParsePng(std::string_view bytes);
std::string FormatPng(const NdArray& image, int bits);
NdArray ParseJpeg(std::string_view bytes);
std::string FormatJpeg(const NdArray& image);

// Pages make a leading axis. Only unsigned pixels of up to 16 bits are scaled. 32 bits are floats.
NdArray ReadTiff(const std::string& path);
void WriteTiff(const std::string& path, const NdArray& pages, bool is_colour, int bits);

// Full scale is -1 to 1, and channels make a leading axis. 32 bits are floats.
NdArray ReadWav(const std::string& path);
void WriteWav(const std::string& path, const NdArray& sound, int sample_rate, int bits);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FORMATS_FORMATS_H_
