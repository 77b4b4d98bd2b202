// A matrix that is mostly zeros, as an operator.

#ifndef LACUNA_CORE_OPERATORS_MATRICES_SPARSE_MATRIX_H_
#define LACUNA_CORE_OPERATORS_MATRICES_SPARSE_MATRIX_H_

#include <vector>

#include "core/operators/linear_operator.h"
#include "core/operators/matrices/compressed_lines.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"

namespace lacuna {

struct SparseMatrix {
  Index rows = 0;
  Index columns = 0;
  Field field = Field::kReal;
  std::vector<Index> positions;  // Flat and row-major. Entries at the same position add up.
  SharedValues entries;
};

// Domain and range are both in `field`, which must be complex if the matrix is.
OperatorPtr MakeSparseOperator(const SparseMatrix& matrix, Field field);
OperatorPtr MakeSparseOperator(CompressedLines columns, Field field);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_MATRICES_SPARSE_MATRIX_H_
