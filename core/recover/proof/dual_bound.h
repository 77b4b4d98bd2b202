// Turns a solver's dual vectors into ones that are feasible, and says what those prove.

#ifndef LACUNA_CORE_RECOVER_PROOF_DUAL_BOUND_H_
#define LACUNA_CORE_RECOVER_PROOF_DUAL_BOUND_H_

#include <span>

#include "core/model/problem.h"
#include "core/recover/proof/free_directions.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// A feasible dual point. The one with empty vectors proves 0, as no objective is negative.
struct DualBound {
  Buffer<double> h;
  Multipliers<double> multipliers;
  double slope = 0;  // <h, y> - bounds*(s).
  double value = 0;  // The lower bound on the optimum.
  // The share of the value by which someone else's arithmetic could disagree. It has been taken
  // off already, so the value is still a bound.
  double doubt = 0;
};

// Works in double, on the caller's own operator and basis. `x` is within the bounds, and tells
// which of them are touched.
DualBound ProveLowerBound(const Problem& problem, const FreeDirections& free,
                          std::span<const double> x, Buffer<double> h,
                          Multipliers<double> multipliers, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_DUAL_BOUND_H_
