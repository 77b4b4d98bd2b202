// Unitary transforms of a signal along some of its axes, done one axis at a time.

#ifndef LACUNA_CORE_OPERATORS_TRANSFORMS_SEPARABLE_TRANSFORM_H_
#define LACUNA_CORE_OPERATORS_TRANSFORMS_SEPARABLE_TRANSFORM_H_

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

// NumPy's fftn(norm="ortho"), on complex signals.
OperatorPtr MakeFourierTransform(const Shape& shape, const Axes& axes);

// SciPy's dctn(norm="ortho").
OperatorPtr MakeDctTransform(const Shape& shape, const Axes& axes, Field field);

// See MakeHadamardLine for lengths that are not powers of two.
OperatorPtr MakeHadamardTransform(const Shape& shape, const Axes& axes, Field field);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_TRANSFORMS_SEPARABLE_TRANSFORM_H_
