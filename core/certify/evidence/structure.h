// Structure that shortens a proof. An operator's description only suggests it: each property is
// taken from its traits, or confirmed by applying it.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_STRUCTURE_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_STRUCTURE_H_

#include "absl/status/status.h"
#include "core/model/model.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Refuses the models whose coefficients are not the unknowns of a plain real or complex matrix.
absl::Status CheckCertifiable(const Model& model);

// Whether A (i x) = i A x, if the unknown is complex. An operator need only be real-linear.
bool IsLinearOverItsField(const LinearOperator& op, Workspace& workspace);

// Whether every eigenvalue of A* A is 0, 1/2 or 1: rows of a unitary transform, applied to a
// complex or a real unknown.
bool HasFlatSpectrum(const Model& model, Workspace& workspace);

// Whether a group of shifts carries any column to any other and keeps the Gram matrix, which is
// then circulant (or dyadic, for Hadamard rows). One column can stand for all.
bool IsShiftInvariant(const Model& model, Workspace& workspace);

// How many columns are always independent by a theorem on Fourier rows, or 0.
Index IndependentByTheorem(const Model& model, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_STRUCTURE_H_
