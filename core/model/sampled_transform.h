// Rows of a unitary transform, applied without a matrix.

#ifndef LACUNA_CORE_MODEL_SAMPLED_TRANSFORM_H_
#define LACUNA_CORE_MODEL_SAMPLED_TRANSFORM_H_

#include "core/model/model.h"
#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

// The rows must be listed and valid. Domain and range are both in `field`, which for the Fourier
// transform must be complex.
OperatorPtr MakeSampledTransform(const SampledTransform& transform, const Shape& shape,
                                 Field field);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_SAMPLED_TRANSFORM_H_
