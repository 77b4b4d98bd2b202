// Newton steps for the Lasso among the points with the same signs, where it is a quadratic.

#ifndef LACUNA_CORE_RECOVER_L1_SIGN_NEWTON_H_
#define LACUNA_CORE_RECOVER_L1_SIGN_NEWTON_H_

#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"

namespace lacuna {

// An entry of x that may move, between two limits at which it must stop.
struct FreeEntry {
  double value = 0;
  double slope = 0;  // Minus the objective's derivative.
  double lower = 0;
  double upper = 0;
};

// Moves the entries towards the minimum of the quadratic whose Hessian's lower triangle is in the
// rows of `gram`. An entry that reaches a limit stays there and the rest go on, as in the
// feature-sign search of Lee and others (2007). `proceed` is told of the work done, and may end it
// early.
void DescendWithinSigns(Buffer<double> gram, std::span<FreeEntry> entries,
                        absl::FunctionRef<bool(double work)> proceed);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_SIGN_NEWTON_H_
