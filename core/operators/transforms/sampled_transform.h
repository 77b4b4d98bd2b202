// Rows of a unitary transform, applied without a matrix.

#ifndef LACUNA_CORE_OPERATORS_TRANSFORMS_SAMPLED_TRANSFORM_H_
#define LACUNA_CORE_OPERATORS_TRANSFORMS_SAMPLED_TRANSFORM_H_

#include <cstdint>
#include <vector>

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

enum class TransformKind : std::uint8_t { kFourier, kDct, kHadamard, kSample };

struct TransformRows {
  TransformKind kind = TransformKind::kFourier;
  std::vector<Index> rows;  // Flat and in range. They may repeat.
  bool centered = false;    // Fourier only: fftshift(fft(ifftshift(x))).
  Axes axes = {};           // That are transformed. An empty list stands for all.
};

// Domain and range are both in `field`, which for the Fourier transform must be complex.
OperatorPtr MakeSampledTransform(TransformRows transform, const Shape& shape, Field field);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_TRANSFORMS_SAMPLED_TRANSFORM_H_
