// A convex problem as the solvers and the judge see it.

#ifndef LACUNA_CORE_MODEL_PROBLEM_H_
#define LACUNA_CORE_MODEL_PROBLEM_H_

#include <span>
#include <vector>

#include "core/functions/bounds.h"
#include "core/functions/misfit.h"
#include "core/functions/term.h"
#include "core/operators/linear_operator.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// A residual of this share of the measurements is rounding error.
inline constexpr double kRoundingLevel = 1e-12;

// minimise  misfit(y - A x) + sum over j of weight_j g_j(K_j x)  within the bounds.
//
// Any h, p_j and s with  A* h = sum of weight_j K_j* p_j + s  prove that the optimum is at least
//
//   <h, y> - misfit*(h) - sum of weight_j g_j*(p_j) - bounds*(s).
//
// Sample weights are already in A and y, and y has been scaled to a norm near 1.
struct Problem {
  OperatorPtr op;  // A.
  // The same map through the caller's own operator and basis, if `op` is a stored product of them.
  OperatorPtr factored_op = nullptr;
  std::span<const double> y;
  Misfit misfit = {};
  std::vector<Term> terms = {};  // With none, this is least squares.
  BoundsPtr bounds = nullptr;
  OperatorPtr blind = nullptr;  // As in Model.
  bool exact_rows =
      false;  // The caller gave the entries of A, so they hold no rounding error, however tiny.
  double tolerance = 0;
  double ample_residual = 0;  // Least squares is finished once the residual is this small.

  Index unknowns() const { return op->domain().reals(); }
  Index equations() const { return op->range().reals(); }

  // The groups of the one term, if it is a sum over groups of x itself. Otherwise null.
  const Groups* own_groups() const {
    return terms.size() == 1 && !terms[0].transform ? terms[0].function->groups() : nullptr;
  }
};

// The dual vectors of the terms and of the bounds. Any may be empty, which stands for zeros.
template <typename T>
struct Multipliers {
  std::vector<Buffer<T>> p = {};
  Buffer<T> s = {};
};

// A primal vector, and the dual vectors that go with it. Only their common direction matters.
struct Iterate {
  Buffer<double> x;
  Buffer<double> h = {};
  Multipliers<double> multipliers = {};
};

// The sum of the terms at x.
template <typename T>
double PenaltyAt(const Problem& problem, std::span<const T> x, Workspace& workspace) {
  double penalty = 0;
  for (const Term& term : problem.terms) {
    const auto image = workspace.Borrow<T>(term.transform ? term.reals(0) : 0);
    if (term.transform) term.transform->Apply(x, image, workspace);
    penalty += term.weight * TotalValue<T>(*term.function, term.transform ? image : x, workspace);
  }
  return penalty;
}

// Moves x to the nearest point within the bounds.
inline void Clip(const Problem& problem, std::span<double> x) {
  if (problem.bounds) problem.bounds->Prox(1, x, x, 0);
}

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_PROBLEM_H_
