// Parallel-beam projections of an image, as in computed tomography.

#ifndef LACUNA_CORE_OPERATORS_INSTRUMENTS_RADON_H_
#define LACUNA_CORE_OPERATORS_INSTRUMENTS_RADON_H_

#include <span>

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

// Joseph's projector, from an image to views x bins: a ray takes one linearly interpolated value
// from each row, or from each column if it crosses more of those. The adjoint is exact.
//
// Pixel (r, c) is at x = c - (width - 1) / 2, y = (height - 1) / 2 - r. Bin j of the view at angle
// a, in radians, integrates along x cos a + y sin a = j - center. Angles and centre are finite.
OperatorPtr MakeRadon(Index height, Index width, std::span<const double> angles, Index bins,
                      double center, Field field = Field::kReal);

// What it holds, and the scratch of one product in either field.
double RadonBytes(Index height, Index width, Index views, Index bins);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_INSTRUMENTS_RADON_H_
