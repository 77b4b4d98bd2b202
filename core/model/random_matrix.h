// Draws the entries of a seeded matrix.

#ifndef LACUNA_CORE_MODEL_RANDOM_MATRIX_H_
#define LACUNA_CORE_MODEL_RANDOM_MATRIX_H_

#include <stop_token>

#include "core/model/model.h"
#include "core/operators/matrices/dense_matrix.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

constexpr Field FieldOf(RandomKind kind) {
  return kind == RandomKind::kComplexGaussian ? Field::kComplex : Field::kReal;
}

constexpr bool IsDense(RandomKind kind) {
  return kind != RandomKind::kSparse && kind != RandomKind::kFast;
}

// The non-zeros in each column of the sparse kind, if it has that many rows.
inline constexpr Index kSparseColumnEntries = 8;

// For the kinds that are not dense. Domain and range are both in `field`.
OperatorPtr DrawOperator(const RandomMatrix& recipe, Index columns, Field field);

// Row i comes from stream i of the seed. The entries are unfinished if `stop` was requested.
DenseMatrix DrawMatrix(const RandomMatrix& recipe, Index columns, Workspace& workspace,
                       const std::stop_token& stop);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_RANDOM_MATRIX_H_
