// A convex fit as the solvers see it.

#ifndef LACUNA_CORE_RECOVER_PROBLEM_H_
#define LACUNA_CORE_RECOVER_PROBLEM_H_

#include <span>

#include "core/linalg/space.h"
#include "core/operators/linear_operator.h"

namespace lacuna {

// A residual of this share of the measurements is rounding error.
inline constexpr double kRoundingLevel = 1e-12;

// With p(x) the weighted l1 norm: minimise p(x) + norm(A x - y)^2 / (2 lambda) if lambda > 0, and
// otherwise p(x) with norm(A x - y) <= epsilon. Either way a dual vector h is feasible when no
// entry of A* h exceeds its weight. The measurements have been scaled to a norm near 1.
struct Problem {
  const LinearOperator* op = nullptr;
  std::span<const double> weights;  // One per entry; empty for all ones.
  std::span<const double> y;
  double epsilon = 0;
  double lambda = 0;
  double tolerance = 0;

  bool exact() const { return epsilon == 0 && lambda == 0; }
  Field field() const { return op->domain().field; }
  Index width() const { return Width(field()); }
  Index entries() const { return op->domain().size; }
  Index unknowns() const { return op->domain().reals(); }
  Index equations() const { return op->range().reals(); }
  double weight(Index entry) const { return weights.empty() ? 1.0 : weights[entry]; }
};

// How far a solver believes it has come.
struct Estimate {
  double objective = 0;
  double gap = 1;
  double residual_norm = 0;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROBLEM_H_
