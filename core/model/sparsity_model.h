// The side of a model that says where the signal is sparse: its checks, its sizes and its
// operators.

#ifndef LACUNA_CORE_MODEL_SPARSITY_MODEL_H_
#define LACUNA_CORE_MODEL_SPARSITY_MODEL_H_

#include "absl/status/status.h"
#include "core/model/model.h"
#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

absl::Status CheckBasis(const BasisSpec& basis, const Shape& shape);

// These take a basis that has been checked.
Field FieldOf(const BasisSpec& basis);
Shape CoefficientShape(const BasisSpec& basis, const Shape& shape);
int CountTransformTables(const BasisSpec& basis);  // Of FFTs and DCTs.
bool UsesWaveletsOrTotalVariation(const BasisSpec& basis);

// Signal to coefficients, both in `field`, for one orthonormal basis with its levels filled in.
OperatorPtr MakeBasisTransform(const BasisSpec& basis, const Shape& shape, Field field);

// Fills in the levels of `model.spec.basis`, and sets `synthesis` or `analysis` as it asks.
void AddSparsityModel(const ModelOutline& outline, Model& model);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_SPARSITY_MODEL_H_
