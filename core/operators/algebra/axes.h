// Operators that act along only some axes of an array.

#ifndef LACUNA_CORE_OPERATORS_ALGEBRA_AXES_H_
#define LACUNA_CORE_OPERATORS_ALGEBRA_AXES_H_

#include <vector>

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

// The axes that are not among `axes`.
Axes OtherAxes(const Shape& shape, const Axes& axes);

// Whether each slice that spans `axes` lies in one piece.
bool AreSlicesContiguous(const Shape& shape, const Axes& axes);

// The flat positions of an array of this shape, in the order that has `axes` last.
std::vector<Index> OrderWithLast(const Shape& shape, const Axes& axes);

// Applies a square `op` to each slice that spans `axes`, and leaves the result in its place.
OperatorPtr AlongAxes(OperatorPtr op, const Shape& shape, const Axes& axes);

// Orthonormal columns that span the arrays which are constant along `axes`.
OperatorPtr ConstantsAlong(const Shape& shape, const Axes& axes, Field field);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_ALGEBRA_AXES_H_
