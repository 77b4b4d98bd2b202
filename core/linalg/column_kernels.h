// The two passes over a dense matrix: dot products with its columns, and sums of its columns.

#ifndef LACUNA_CORE_LINALG_COLUMN_KERNELS_H_
#define LACUNA_CORE_LINALG_COLUMN_KERNELS_H_

#include <cstdint>
#include <span>

#include "core/runtime/space.h"

namespace lacuna {

// Two 16-bit entries of a column. Dense passes are bound by memory traffic, so a quarter of the
// bytes is up to four times the speed.
using PackedWord = std::int32_t;

// The words that a packed column of `height` entries takes.
Index PackedLength(Index height);

// A column may be packed in pieces, each of which begins at a multiple of this many entries.
inline constexpr Index kPackedPiece = 32;

// What a column with this largest magnitude is multiplied by when it is packed, and what takes the
// packed values back.
double PackingFactor(double peak);
double PackedUnit(double factor);

void PackColumn(std::span<const double> piece, double factor, PackedWord* packed);

// Packs one piece of several neighbouring columns, from `height` rows that lie `row_stride` apart.
// With `kWidth` 2, a row holds two entries of each column. Each row's peak is raised to its largest
// magnitude times the scales.
struct RowPacking {
  std::span<const double> factors;  // At most kMostPackedTogether.
  const double* scales;
  double* row_peaks;
  PackedWord* packed;
  Index packed_stride;
};
inline constexpr Index kMostPackedTogether = 256;
template <Index kWidth, typename T>
void PackRows(const T* rows, Index row_stride, Index height, const RowPacking& packing);

// Columns of `height` entries, of which `chosen` lists the ones that a pass visits.
template <typename Stored>
struct ColumnList {
  const Stored* data = nullptr;
  Index height = 0;
  Index stride = 0;
  std::span<const Index> chosen;
};

// `vectors` holds one or two vectors of the columns' height, one after the other. With r of them,
// dots[r * i + v] becomes the dot product of the i-th chosen column with vector v.
void DotColumns(const ColumnList<double>& columns, std::span<const double> vectors, double* dots);
void DotColumns(const ColumnList<float>& columns, std::span<const double> vectors, double* dots);
void DotColumns(const ColumnList<PackedWord>& columns, std::span<const float> vectors, float* dots);

// The transpose: vector v becomes the sum of weights[r * i + v] times the i-th chosen column.
void SumColumns(const ColumnList<double>& columns, const double* weights,
                std::span<double> vectors);
void SumColumns(const ColumnList<float>& columns, const double* weights, std::span<double> vectors);
void SumColumns(const ColumnList<PackedWord>& columns, const float* weights,
                std::span<float> vectors);
void SumColumns(const ColumnList<float>& columns, const float* weights, std::span<float> vector);

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_COLUMN_KERNELS_H_
