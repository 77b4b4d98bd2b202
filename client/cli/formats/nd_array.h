// Numbers as they are read from a file or written to one.

#ifndef LACUNA_CLIENT_CLI_FORMATS_ND_ARRAY_H_
#define LACUNA_CLIENT_CLI_FORMATS_ND_ARRAY_H_

#include <cstdint>
#include <functional>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_join.h"

namespace lacuna::cli {

using Shape = std::vector<std::int64_t>;

inline std::int64_t EntryCount(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies<>());
}

inline std::string ShapeText(const Shape& shape) { return absl::StrJoin(shape, " x "); }

// Without its axes of length 1.
inline Shape Squeezed(Shape shape) {
  std::erase(shape, 1);
  return shape;
}

// Whether the shapes differ, but only in the order of their axes.
bool IsTransposed(const Shape& given, const Shape& wanted);

// Whether NumPy would stretch an array of the shape `given` to `shape`, and if so which of its
// entries a flat position would get.
bool Broadcasts(const Shape& given, const Shape& shape);
std::int64_t BroadcastSource(std::int64_t position, const Shape& given, const Shape& shape);

// How much the numbers in the first row or column of a table look like a heading or row numbers.
enum class Doubt : std::uint8_t {
  kNone,
  kFaint,     // They are data, unless the shapes decide otherwise.
  kPossible,  // Likewise, but with a warning.
  kLikely,    // They are left out, unless the shapes decide otherwise.
};

// What a file says besides its numbers.
struct Details {
  std::string path;                  // As the user gave it.
  std::string member;                // The array's name, in a file that can hold several.
  std::vector<std::string> columns;  // Their names, if they have any.
  std::vector<std::string> notes;    // What was left out.
  std::vector<std::string> warnings;
  Doubt heading = Doubt::kNone;
  Doubt index = Doubt::kNone;
  // Two columns of text, as in 1,5, that may be one with decimal commas. Only their use can tell.
  bool may_be_one_column = false;
  Shape bart_shape;               // Of a BART file, with its axes of length 1.
  bool is_colour = false;         // The first axis is then red, green and blue.
  std::vector<bool> transparent;  // For each pixel, if any is.
  int sample_rate = 0;            // Of sound, in hertz.
};

struct NdArray {
  Shape shape;
  bool complex = false;
  std::vector<double> values;  // Row-major, and interleaved if complex.
  // Set for a sparse array, whose values are then those at these flat positions. Repeats add up.
  std::optional<std::vector<std::int64_t>> positions = std::nullopt;
  Details details = {};

  std::int64_t width() const { return complex ? 2 : 1; }
  std::int64_t size() const { return std::ssize(values) / width(); }
};

NdArray Densified(NdArray array);

NdArray Magnitudes(NdArray array);  // A real array stays as it is.

// Entry `index` along the first axis.
NdArray Slice(const NdArray& array, std::int64_t index);

// Axis i of the result is axis order[i] of the array.
NdArray Permuted(NdArray array, const std::vector<int>& order);

// The row-major form of an array whose values are in column-major order, and the way back.
NdArray FromColumnMajor(NdArray array);
std::vector<double> ColumnMajorValues(NdArray array);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FORMATS_ND_ARRAY_H_
