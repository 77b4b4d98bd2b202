// Transforms along a strided axis work on tiles: a few columns, copied out as contiguous lines.

#ifndef LACUNA_CORE_LINALG_TILES_H_
#define LACUNA_CORE_LINALG_TILES_H_

#include "core/runtime/buffer.h"
#include "core/runtime/space.h"

namespace lacuna {

// The reals that a tile takes from each row: two cache lines.
template <typename T>
inline constexpr Index kTileReals = 2 * kAlignment / sizeof(T);

constexpr Index DivideRoundingUp(Index count, Index by) { return (count + by - 1) / by; }

// A pitch for lines of `reals`: an odd number of cache lines, so that the lines are aligned and a
// column of them does not fall into one cache set.
template <typename T>
constexpr Index PaddedPitch(Index reals) {
  constexpr Index kLine = kAlignment / sizeof(T);
  return (DivideRoundingUp(reals, kLine) | 1) * kLine;
}

// Rows that start `pitch` reals apart.
template <typename T>
struct Rows {
  T* data;
  Index pitch;

  T* operator[](Index row) const { return data + row * pitch; }
};

// Entry (c, r) of `to` becomes entry (r, c) of `from`, which has `rows` x `columns` of `field`.
template <typename T>
void Transpose(Rows<const T> from, Rows<T> to, Index rows, Index columns, Field field);

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_TILES_H_
