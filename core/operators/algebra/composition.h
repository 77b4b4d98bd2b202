// Products and adjoints of operators.

#ifndef LACUNA_CORE_OPERATORS_ALGEBRA_COMPOSITION_H_
#define LACUNA_CORE_OPERATORS_ALGEBRA_COMPOSITION_H_

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

// x -> outer(inner(x)). The range of `inner` must be the domain of `outer`.
OperatorPtr Compose(OperatorPtr outer, OperatorPtr inner);

OperatorPtr Adjoint(OperatorPtr op);

OperatorPtr Identity(Space space);

// Carries `size` entries from one field to another: real to complex adds a zero imaginary part,
// complex to real drops it, and within one field this is the identity.
OperatorPtr ChangeField(Index size, Field from, Field to);

// `op` with its domain and range carried to the given fields.
OperatorPtr InFields(OperatorPtr op, Field domain, Field range);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_ALGEBRA_COMPOSITION_H_
