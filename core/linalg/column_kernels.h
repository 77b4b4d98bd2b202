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

// Packs `column`, and returns the factor that takes the packed values back to the given ones.
double PackColumn(std::span<const double> column, PackedWord* packed);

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
void DotColumns(const ColumnList<PackedWord>& columns, std::span<const float> vectors, float* dots);

// The transpose: vector v becomes the sum of weights[r * i + v] times the i-th chosen column.
void SumColumns(const ColumnList<double>& columns, const double* weights,
                std::span<double> vectors);
void SumColumns(const ColumnList<PackedWord>& columns, const float* weights,
                std::span<float> vectors);
void SumColumns(const ColumnList<float>& columns, const float* weights, std::span<float> vector);

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_COLUMN_KERNELS_H_
