#include "core/linalg/tiles.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

namespace lacuna {
namespace {

constexpr Index kBlock = 4;
// Hardware prefetchers do not follow strides of a page or more.
constexpr Index kPrefetchRows = 16;

template <typename T, Index kWidth>
void TransposeEntries(Rows<const T> from, Rows<T> to, Index rows, Index columns) {
  for (Index r = 0; r < rows; ++r) {
    for (Index c = 0; c < columns; ++c) {
      std::memcpy(to[c] + r * kWidth, from[r] + c * kWidth, kWidth * sizeof(T));
    }
  }
}

template <typename T, Index kWidth>
inline void TransposeBlock(Rows<const T> from, Rows<T> to) {
  constexpr std::size_t kBytes = kWidth * sizeof(T);
  if constexpr (kBytes > sizeof(double)) {
    TransposeEntries<T, kWidth>(from, to, kBlock, kBlock);
  } else {
    // Entries are only moved, so a complex float can travel as a double.
    using Entry = std::conditional_t<kBytes == sizeof(double), double, float>;
    using Half [[gnu::vector_size(2 * kBytes)]] = Entry;
    using Whole [[gnu::vector_size(4 * kBytes)]] = Entry;
    for (Index c = 0; c < kBlock; c += 2) {
      Half halves[kBlock];
      for (Index r = 0; r < kBlock; ++r) {
        std::memcpy(&halves[r], from[r] + c * kWidth, sizeof(Half));
      }
      const Whole even = __builtin_shufflevector(halves[0], halves[2], 0, 1, 2, 3);
      const Whole odd = __builtin_shufflevector(halves[1], halves[3], 0, 1, 2, 3);
      const Whole first = __builtin_shufflevector(even, odd, 0, 4, 2, 6);
      const Whole second = __builtin_shufflevector(even, odd, 1, 5, 3, 7);
      std::memcpy(to[c], &first, sizeof(Whole));
      std::memcpy(to[c + 1], &second, sizeof(Whole));
    }
  }
}

template <typename T>
inline void PrefetchBlockRows(Rows<T> matrix, Index first, Index rows, Index reals) {
  constexpr Index kLine = kAlignment / sizeof(T);
  if (first + kBlock > rows) return;
  for (Index r = first; r < first + kBlock; ++r) {
    for (Index i = 0; i < reals; i += kLine) __builtin_prefetch(matrix[r] + i);
  }
}

// The long side is the outer loop, so each row of the strided array is visited once.
template <typename T, Index kWidth>
void TransposeBlocks(Rows<const T> from, Rows<T> to, Index rows, Index columns) {
  const auto source = [&](Index r, Index c) {
    return Rows<const T>{from[r] + c * kWidth, from.pitch};
  };
  const auto target = [&](Index r, Index c) { return Rows<T>{to[c] + r * kWidth, to.pitch}; };
  const Index whole_rows = rows / kBlock * kBlock;
  const Index whole_columns = columns / kBlock * kBlock;
  if (rows >= columns) {
    for (Index r = 0; r < whole_rows; r += kBlock) {
      PrefetchBlockRows(from, r + kPrefetchRows, rows, columns * kWidth);
      for (Index c = 0; c < whole_columns; c += kBlock) {
        TransposeBlock<T, kWidth>(source(r, c), target(r, c));
      }
    }
  } else {
    for (Index c = 0; c < whole_columns; c += kBlock) {
      PrefetchBlockRows(to, c + kPrefetchRows, columns, rows * kWidth);
      for (Index r = 0; r < whole_rows; r += kBlock) {
        TransposeBlock<T, kWidth>(source(r, c), target(r, c));
      }
    }
  }
  if (whole_columns < columns) {
    TransposeEntries<T, kWidth>(source(0, whole_columns), target(0, whole_columns), whole_rows,
                                columns - whole_columns);
  }
  if (whole_rows < rows) {
    TransposeEntries<T, kWidth>(source(whole_rows, 0), target(whole_rows, 0), rows - whole_rows,
                                columns);
  }
}

}  // namespace

template <typename T>
void Transpose(Rows<const T> from, Rows<T> to, Index rows, Index columns, Field field) {
  (field == Field::kComplex ? TransposeBlocks<T, 2> : TransposeBlocks<T, 1>)(from, to, rows,
                                                                             columns);
}

template void Transpose(Rows<const float>, Rows<float>, Index, Index, Field);
template void Transpose(Rows<const double>, Rows<double>, Index, Index, Field);

}  // namespace lacuna
