// Pointwise modulations in front of an operator, such as coil maps or random signs.

#ifndef LACUNA_CORE_OPERATORS_ALGEBRA_MODULATION_H_
#define LACUNA_CORE_OPERATORS_ALGEBRA_MODULATION_H_

#include <span>

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

// x -> (op(m1 x), op(m2 x), ...). The modulations lie one after another, each as long as the domain
// of `op`, which must be complex if they are.
OperatorPtr Modulate(OperatorPtr op, std::span<const double> modulations, Field field);

// The same, without a copy of them.
OperatorPtr Modulate(OperatorPtr op, SharedValues modulations, Field field);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_ALGEBRA_MODULATION_H_
