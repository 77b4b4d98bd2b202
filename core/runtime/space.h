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

// The shape must have been validated: this does not check for overflow.
inline Index EntryCount(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies<>());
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
