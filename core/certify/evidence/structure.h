// What is known of an operator from the way that it is built.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_STRUCTURE_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_STRUCTURE_H_

#include "absl/status/status.h"
#include "core/model/model.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Refuses the models whose coefficients are not the unknowns of a plain real or complex matrix.
absl::Status CheckCertifiable(const Model& model);

// Whether every eigenvalue of A* A is 0, 1/2 or 1: rows of a unitary transform, applied to a
// complex or a real unknown.
bool HasFlatSpectrum(const Model& model, Workspace& workspace);

// Whether a group of shifts carries any column to any other and keeps the Gram matrix, which is
// then circulant (or dyadic, for Hadamard rows). One column can stand for all.
bool IsShiftInvariant(const Model& model);

// How many columns are always independent by a theorem on Fourier rows, or 0.
Index IndependentByTheorem(const Model& model);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_STRUCTURE_H_
