// What a residual r = y - A x costs.

#ifndef LACUNA_CORE_FUNCTIONS_MISFIT_H_
#define LACUNA_CORE_FUNCTIONS_MISFIT_H_

#include <algorithm>

namespace lacuna {

// One of three functions of the residual's norm:
//
//   exact      0 at r = 0, and else infinite       conjugate at h:  0
//   radius     0 for norm(r) <= epsilon                             epsilon norm(h)
//   penalised  norm(r)^2 / (2 lambda)                               lambda norm(h)^2 / 2
//
// Dividing the Lasso's objective by lambda gives the priors the same weight in all three.
struct Misfit {
  double epsilon = 0;  // At most one is positive.
  double lambda = 0;

  bool exact() const { return epsilon == 0 && lambda == 0; }
  bool penalised() const { return lambda > 0; }

  // The finite part of the value. Whether a residual is within the radius is the judge's question.
  double Cost(double residual_norm) const {
    return penalised() ? 0.5 * residual_norm * (residual_norm / lambda) : 0;
  }

  double Conjugate(double norm) const { return (epsilon + 0.5 * lambda * norm) * norm; }

  // The proximal map of step times the conjugate multiplies a vector of this norm by the result.
  double DualShrinkage(double step, double norm) const {
    return norm > step * epsilon ? (1 - step * epsilon / norm) / (1 + step * lambda) : 0;
  }

  // For a dual vector h with this norm and this slope, the t from 0 to `most` that maximises the
  // bound t slope - Conjugate(t norm). It is infinite if the bound grows without end.
  double BestDualScale(double slope, double norm, double most) const {
    if (!(slope > epsilon * norm)) return 0;
    return penalised() && norm > 0 ? std::min(most, slope / norm / (lambda * norm)) : most;
  }
};

}  // namespace lacuna

#endif  // LACUNA_CORE_FUNCTIONS_MISFIT_H_
