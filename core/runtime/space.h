// The vocabulary of the engine's vectors.
//
// Every vector is a flat span of reals; a complex one is interleaved (re, im, re, im, ...). The
// plain dot product of two such spans is Re<u, v>, so one real solver serves both fields.

#ifndef LACUNA_CORE_RUNTIME_SPACE_H_
#define LACUNA_CORE_RUNTIME_SPACE_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <numeric>
#include <vector>

namespace lacuna {

using Index = std::ptrdiff_t;

// The extent of each axis of a row-major array.
using Shape = std::vector<Index>;

// The shape without its axes of length 1, which no transform changes. At least one axis remains.
inline Shape Squeezed(Shape shape) {
  std::erase(shape, 1);
  if (shape.empty()) shape.push_back(1);
  return shape;
}

inline constexpr Index kMaxAxes = 5;  // Of a signal.

// Some of the axes of a shape, ascending.
using Axes = std::vector<int>;

inline Axes AllAxes(const Shape& shape) {
  Axes axes(shape.size());
  std::iota(axes.begin(), axes.end(), 0);
  return axes;
}

// The extents of those axes alone.
inline Shape Along(const Shape& shape, const Axes& axes) {
  Shape extents;
  for (const int axis : axes) extents.push_back(shape[axis]);
  return extents;
}

// 0, 1, ..., count - 1.
inline std::vector<Index> Counting(Index count) {
  std::vector<Index> numbers(count);
  std::iota(numbers.begin(), numbers.end(), Index{0});
  return numbers;
}

// The shape must have been validated: this does not check for overflow.
inline Index EntryCount(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies<>());
}

// How far apart neighbours along an axis lie in a row-major array.
inline Index Stride(const Shape& shape, int axis) {
  return std::accumulate(shape.begin() + axis + 1, shape.end(), Index{1}, std::multiplies<>());
}

enum class Field : std::uint8_t { kReal, kComplex };

// Reals per entry.
constexpr Index Width(Field field) { return field == Field::kComplex ? 2 : 1; }

// The vectors with `size` entries from `field`.
struct Space {
  Index size = 0;
  Field field = Field::kReal;

  constexpr Index reals() const { return size * Width(field); }
  friend constexpr bool operator==(const Space&, const Space&) = default;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RUNTIME_SPACE_H_
