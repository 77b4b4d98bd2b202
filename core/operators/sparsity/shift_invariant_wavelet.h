// The undecimated Daubechies transform.

#ifndef LACUNA_CORE_OPERATORS_SPARSITY_SHIFT_INVARIANT_WAVELET_H_
#define LACUNA_CORE_OPERATORS_SPARSITY_SHIFT_INVARIANT_WAVELET_H_

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

// Periodic, and scaled to a Parseval frame: PyWavelets' swtn with norm=True and trim_approx=True,
// but at any size. Each band has the signal's shape. The approximation comes first, then the
// details from coarse to fine. Axes of length 1 are skipped.
OperatorPtr MakeShiftInvariantWavelets(const Shape& shape, const Axes& axes, Field field, int order,
                                       int levels);

// The number of bands, where the transformed axes have these extents.
Index ShiftInvariantBands(const Shape& extents, int levels);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_SPARSITY_SHIFT_INVARIANT_WAVELET_H_
