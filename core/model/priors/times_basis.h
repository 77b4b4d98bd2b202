// Multiplies a stored matrix by a basis once, so that a solve need not apply both.

#ifndef LACUNA_CORE_MODEL_PRIORS_TIMES_BASIS_H_
#define LACUNA_CORE_MODEL_PRIORS_TIMES_BASIS_H_

#include "core/model/priors/basis.h"
#include "core/operators/matrices/dense_matrix.h"

namespace lacuna {

// A B, for one orthonormal basis. The entries are unfinished if `stop` was requested.
DenseMatrix TimesBasis(const DenseMatrix& matrix, const BasisSpec& basis, const Shape& shape,
                       const Axes& axes, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_PRIORS_TIMES_BASIS_H_
