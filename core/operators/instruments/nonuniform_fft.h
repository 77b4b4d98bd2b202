// The Fourier transform at frequencies that need not lie on a grid.

#ifndef LACUNA_CORE_OPERATORS_INSTRUMENTS_NONUNIFORM_FFT_H_
#define LACUNA_CORE_OPERATORS_INSTRUMENTS_NONUNIFORM_FFT_H_

#include <span>

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// y[j] = sum over p of x[p] exp(-2 pi i sum over a of k[j, a] (p[a] - n[a] / 2) / n[a]) /
// sqrt(size), where n[a] / 2 is rounded down. Both x and y are complex.
//
// The shape has one to three axes. The trajectory k has a row for each sample and a column for each
// axis, in cycles per field of view. Any finite values will do, as the sum is periodic in them.
// The double products are within 1e-9 of this definition, and adjoint to each other to rounding.
OperatorPtr MakeNonuniformFft(const Shape& shape, std::span<const double> trajectory,
                              Workspace& workspace);

// What it holds, and the scratch of one product.
double NonuniformFftBytes(const Shape& shape, Index samples);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_INSTRUMENTS_NONUNIFORM_FFT_H_
