// One term of an objective.

#ifndef LACUNA_CORE_FUNCTIONS_TERM_H_
#define LACUNA_CORE_FUNCTIONS_TERM_H_

#include "core/functions/convex_function.h"
#include "core/operators/linear_operator.h"

namespace lacuna {

// weight * function(transform x). The function is a norm, though perhaps with weights of zero.
struct Term {
  OperatorPtr
      transform;  // Null for the identity. It has orthonormal columns or an inverse Gram matrix.
  FunctionPtr function;
  double weight = 1;

  // The length of `transform x`, for an x with this many reals.
  Index reals(Index unknowns) const { return transform ? transform->range().reals() : unknowns; }

  Index blocks(Index unknowns) const { return reals(unknowns) / function->block(); }

  Buffer<double> Coefficients(std::span<const double> x, Workspace& workspace) const {
    if (!transform) return {x.begin(), x.end()};
    Buffer<double> coefficients(transform->range().reals());
    transform->Apply(x, coefficients, workspace);
    return coefficients;
  }
};

}  // namespace lacuna

#endif  // LACUNA_CORE_FUNCTIONS_TERM_H_
