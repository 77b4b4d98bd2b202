// Finds the few entries of a long vector that pass a test.

#ifndef LACUNA_CORE_LINALG_SELECTION_H_
#define LACUNA_CORE_LINALG_SELECTION_H_

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#include "core/runtime/space.h"

namespace lacuna {

// As ||, but without the branch, which would keep a loop from being vectorised.
inline bool Either(bool first, bool second) {
  return (static_cast<unsigned>(first) | static_cast<unsigned>(second)) != 0;
}

// Writes each j below `size` that passes to `list`, which has room for all, and returns their
// count. The tests of a block run in vector registers, and only those that pass cost more.
template <typename Test>
Index ListWhere(Index size, const Test& passes, Index* list) {
  constexpr Index kBlock = 64;
  constexpr std::uint64_t kBytesToBits =
      0x0102040810204080;  // Moves eight low bits to the top byte.
  Index count = 0;
  Index first = 0;
  for (; first + kBlock <= size; first += kBlock) {
    std::array<std::uint8_t, kBlock> flags;  // NOLINT(*-member-init)
#pragma omp simd
    for (Index k = 0; k < kBlock; ++k) flags[k] = passes(first + k) ? 1 : 0;
    std::uint64_t bits = 0;
    for (Index k = 0; k < kBlock; k += 8) {
      std::uint64_t word = 0;
      std::memcpy(&word, &flags[k], sizeof(word));
      bits |= word * kBytesToBits >> 56 << k;
    }
    for (; bits != 0; bits &= bits - 1) list[count++] = first + std::countr_zero(bits);
  }
  for (Index j = first; j < size; ++j) {
    if (passes(j)) list[count++] = j;
  }
  return count;
}

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_SELECTION_H_
