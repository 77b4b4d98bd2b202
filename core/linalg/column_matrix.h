// Parallel products with a real or complex matrix that is stored column by column.

#ifndef LACUNA_CORE_LINALG_COLUMN_MATRIX_H_
#define LACUNA_CORE_LINALG_COLUMN_MATRIX_H_

#include <span>
#include <type_traits>

#include "core/linalg/column_kernels.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// A view of the chosen columns. The fields of the vectors are told from their lengths: `x` has an
// entry per chosen column, and `y` must be complex if the matrix or `x` is.
template <typename Stored>
struct ColumnMatrix {
  using Real = std::conditional_t<std::is_same_v<Stored, PackedWord>, float, double>;

  ColumnList<Stored> columns;  // A complex column is interleaved, so twice as high.
  Field field = Field::kReal;
  std::span<const Real> factors;  // What each stored column is multiplied by; empty for 1.

  // y = M x, visiting only the columns where x is not zero.
  void Multiply(std::span<const Real> x, std::span<Real> y, Workspace& workspace) const;

  // x = M* y, or its real part if `x` is real.
  void MultiplyAdjoint(std::span<const Real> y, std::span<Real> x, Workspace& workspace) const;
};

extern template struct ColumnMatrix<double>;
extern template struct ColumnMatrix<float>;
extern template struct ColumnMatrix<PackedWord>;

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_COLUMN_MATRIX_H_
