// The forward differences of a signal, whose norms add up to its total variation.

#ifndef LACUNA_CORE_OPERATORS_SPARSITY_DIFFERENCES_H_
#define LACUNA_CORE_OPERATORS_SPARSITY_DIFFERENCES_H_

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

// For each sample, one difference along each of `axes`. At the end of an axis it is 0, or with
// `periodic` wraps round to the start. The operator has an inverse Gram matrix.
OperatorPtr MakeDifferences(const Shape& shape, const Axes& axes, bool periodic, Field field);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_SPARSITY_DIFFERENCES_H_
