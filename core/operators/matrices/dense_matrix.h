// An explicit matrix as an operator.

#ifndef LACUNA_CORE_OPERATORS_MATRICES_DENSE_MATRIX_H_
#define LACUNA_CORE_OPERATORS_MATRICES_DENSE_MATRIX_H_

#include "core/operators/linear_operator.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct DenseMatrix {
  Index rows = 0;
  Index columns = 0;
  Field field = Field::kReal;
  SharedValues entries;   // Row-major and finite.
  bool computed = false;  // Whether the entries are products, with their rounding errors.
};

// The operator shares the entries, and adds a 16-bit column-major copy (a quarter of their size)
// for its float products. `range` must be complex if the matrix or `domain` is.
OperatorPtr MakeDenseOperator(DenseMatrix matrix, Field domain, Field range, Workspace& workspace);

// The matrix of an operator that MakeDenseOperator made, or null.
const DenseMatrix* StoredMatrix(const LinearOperator& op);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_MATRICES_DENSE_MATRIX_H_
