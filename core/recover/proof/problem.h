// A convex fit as the solvers see it.

#ifndef LACUNA_CORE_RECOVER_PROOF_PROBLEM_H_
#define LACUNA_CORE_RECOVER_PROOF_PROBLEM_H_

#include <span>

#include "core/operators/linear_operator.h"
#include "core/operators/sparsity/analysis.h"
#include "core/recover/proof/penalty.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"

namespace lacuna {

// A residual of this share of the measurements is rounding error.
inline constexpr double kRoundingLevel = 1e-12;

// Minimise penalty(x) + norm(A x - y)^2 / (2 lambda) if lambda > 0, and otherwise penalty(x) with
// norm(A x - y) <= epsilon. Either way a dual vector h is feasible when no entry of A* h exceeds
// its weight. With an analysis transform D the penalty is of D x, and h needs a p with D* p = A* h
// whose entries are within the weights. The measurements have been scaled to a norm near 1.
struct Problem {
  const LinearOperator* op = nullptr;
  const Analysis* analysis = nullptr;
  Penalty penalty;
  std::span<const double> y;
  double epsilon = 0;
  double lambda = 0;
  double tolerance = 0;

  bool exact() const { return epsilon == 0 && lambda == 0; }
  Index unknowns() const { return op->domain().reals(); }
  Index equations() const { return op->range().reals(); }
  Field field() const { return op->domain().field; }
  Index width() const { return penalty.width; }
  Index entries() const {
    return (analysis ? analysis->transform->range().reals() : unknowns()) / width();
  }
};

// A primal and a dual vector.
struct Iterate {
  Buffer<double> x;
  Buffer<double> h;
  Buffer<double> p = {};  // Only with an analysis transform.

  static Iterate Zero(const Problem& problem) {
    return {Buffer<double>(problem.unknowns(), 0.0), Buffer<double>(problem.equations(), 0.0),
            Buffer<double>(problem.analysis ? problem.entries() * problem.width() : 0, 0.0)};
  }
};

// How far a solver believes it has come.
struct Estimate {
  double objective = 0;
  double gap = 1;
  double residual_norm = 0;
  // For an exact fit, whose `gap` covers both: the duality gap over the relative residual.
  double dual_lag = 1;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_PROBLEM_H_
