// Bounded orthonormal systems at arbitrary sample times.

#ifndef LACUNA_CORE_MODEL_POLYNOMIALS_H_
#define LACUNA_CORE_MODEL_POLYNOMIALS_H_

#include "absl/status/statusor.h"
#include "core/model/model.h"
#include "core/operators/matrices/dense_matrix.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Checks the times, and writes the matrix out.
absl::StatusOr<DenseMatrix> SamplePolynomials(const SampledPolynomials& system, Index degrees,
                                              Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_POLYNOMIALS_H_
