// Takes a solver's approximate answer to the exact one on its support.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_REFIT_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_REFIT_H_

#include <optional>
#include <span>

#include "core/certify/solution/support.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// Least squares. `x` is zero outside the support.
void RefitExactly(const Support& support, std::span<const double> y, Buffer<double>& x);

struct NoisyFit {
  std::span<const double> y;
  double epsilon = 0;  // If positive, lambda is unknown and is found with x.
  double lambda = 0;
};

// Newton's method on A_S* (y - A x) = lambda sign(x), dropping entries that reach zero and taking
// in those whose columns call for it. Returns the final support.
std::optional<Support> RefitNoisily(const Examination& exam, NoisyFit& fit, Buffer<double>& x);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_REFIT_H_
