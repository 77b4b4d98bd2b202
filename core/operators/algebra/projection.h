// An operator with some directions taken out of its range, as centring takes out the constants.

#ifndef LACUNA_CORE_OPERATORS_ALGEBRA_PROJECTION_H_
#define LACUNA_CORE_OPERATORS_ALGEBRA_PROJECTION_H_

#include "core/operators/linear_operator.h"

namespace lacuna {

// Float products can afford to lose this factor to cancellation in a projection.
inline constexpr double kMildCancellation = 8;

// x -> (I - Q Q*) op(x). `directions` holds the orthonormal columns of the real matrix Q. They must
// be orthogonal to any that `op` has lost already. If its columns are cheap to read, the result
// knows their sizes, and those that the directions explain to rounding are exactly zero.
OperatorPtr ProjectAway(OperatorPtr op, SharedValues directions, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_ALGEBRA_PROJECTION_H_
