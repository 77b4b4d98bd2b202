// Turns findings into intervals, a verdict and error bounds.

#ifndef LACUNA_CORE_CERTIFY_CONCLUSIONS_H_
#define LACUNA_CORE_CERTIFY_CONCLUSIONS_H_

#include "core/certify/certify.h"
#include "core/certify/evidence/findings.h"

namespace lacuna {

// The caller's matrix is `scale` times the one that the findings are about.
OperatorReport Conclude(const Findings& findings, double scale);

// The Euclidean error bound that follows from a restricted isometry constant `delta` at order
// 2 * sparsity, for delta < kSharpIsometry.
ErrorBound IsometryErrorBound(double delta, Index sparsity);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_CONCLUSIONS_H_
