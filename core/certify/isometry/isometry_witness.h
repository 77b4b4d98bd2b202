// Supports whose Gram matrices have extreme eigenvalues.

#ifndef LACUNA_CORE_CERTIFY_ISOMETRY_ISOMETRY_WITNESS_H_
#define LACUNA_CORE_CERTIFY_ISOMETRY_ISOMETRY_WITNESS_H_

#include <span>

#include "core/certify/evidence/gram.h"
#include "core/certify/evidence/search.h"

namespace lacuna {

// The most real columns whose eigenvalues are computed directly.
inline constexpr Index kLargestEigenproblem = 128;

// The eigenvalue is signed as Findings expects.
Eigenpair EigenpairOn(const Dictionary& dictionary, std::span<const Index> support, End end,
                      Workspace& workspace);

// Bounds what rounding does to an eigenvalue of `order` columns, in forming and factoring.
double EigenvalueError(const Dictionary& dictionary, Index order);

// Whether the witness and the bound agree as well as rounding lets them.
bool IsEigenvalueSettled(const Inquiry& inquiry, End end, Index order);

// Whether restricted isometry at twice the order could still settle an open verdict.
bool NeedsDoubledOrder(const Findings& findings);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_ISOMETRY_ISOMETRY_WITNESS_H_
