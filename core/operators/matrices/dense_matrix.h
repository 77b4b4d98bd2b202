// An explicit matrix as an operator.

#ifndef LACUNA_CORE_OPERATORS_MATRICES_DENSE_MATRIX_H_
#define LACUNA_CORE_OPERATORS_MATRICES_DENSE_MATRIX_H_

#include "core/operators/linear_operator.h"
#include "core/operators/matrices/dense_entries.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// The operator shares the entries, which must be finite before it is used. Its first float product
// adds a 16-bit copy of them. `range` must be complex if the matrix or `domain` is.
OperatorPtr MakeDenseOperator(DenseMatrix matrix, Field domain, Field range, Workspace& workspace);

// The matrix of an operator that MakeDenseOperator made, or null.
const DenseMatrix* StoredMatrix(const LinearOperator& op);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_MATRICES_DENSE_MATRIX_H_
