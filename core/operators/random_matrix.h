// Draws the entries of a seeded matrix.

#ifndef LACUNA_CORE_OPERATORS_RANDOM_MATRIX_H_
#define LACUNA_CORE_OPERATORS_RANDOM_MATRIX_H_

#include <stop_token>

#include "core/linalg/space.h"
#include "core/linalg/workspace.h"
#include "core/operators/dense_matrix.h"
#include "core/operators/model.h"

namespace lacuna {

constexpr Field FieldOf(RandomKind kind) {
  return kind == RandomKind::kComplexGaussian ? Field::kComplex : Field::kReal;
}

// Row i comes from stream i of the seed. The entries are unfinished if `stop` was requested.
DenseMatrix DrawMatrix(const RandomMatrix& recipe, Index columns, Workspace& workspace,
                       const std::stop_token& stop);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_RANDOM_MATRIX_H_
