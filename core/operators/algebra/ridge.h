// A ridge as further rows, so that every solver and the judge serve the elastic net unchanged.

#ifndef LACUNA_CORE_OPERATORS_ALGEBRA_RIDGE_H_
#define LACUNA_CORE_OPERATORS_ALGEBRA_RIDGE_H_

#include "core/operators/linear_operator.h"

namespace lacuna {

// x -> (op(x), sqrt(ridge) x). Against measurements that are padded with zeros, its squared
// residual is that of `op` plus ridge norm(x)^2.
OperatorPtr WithRidge(OperatorPtr op, double ridge);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_ALGEBRA_RIDGE_H_
