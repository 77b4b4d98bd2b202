// Turns a solver's dual vector into one that is feasible, and says what that one proves.

#ifndef LACUNA_CORE_RECOVER_PROOF_DUAL_BOUND_H_
#define LACUNA_CORE_RECOVER_PROOF_DUAL_BOUND_H_

#include <span>

#include "core/model/model.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/problem.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct DualBound {
  double value = 0;
  double doubt = 0;  // The share of the value by which someone else's arithmetic could disagree.
};

// Works in double, on the model's own operator and basis. Scales `iterate.h` and `iterate.p` to the
// caller's convention, in which the Lasso's bound on them is lambda times the weights.
DualBound ProveLowerBound(const Model& model, const Problem& problem, Iterate& iterate,
                          Monitor& monitor, Workspace& workspace);

// The signals that cost no total variation: ones in each part of the entries, real or imaginary, of
// each signal. Their measurements are orthogonal to each other.
Index CountConstants(const Problem& problem);
Buffer<double> Constant(const Problem& problem, Index part);

// Changes p by the least amount that makes D* p equal to a given vector, of which `missing` is the
// part not yet reached. That must have no component to which D is blind.
void RepairAnalysisDual(const Analysis& analysis, std::span<const double> missing,
                        std::span<double> p, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_DUAL_BOUND_H_
