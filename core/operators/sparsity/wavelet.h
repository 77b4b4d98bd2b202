// Orthogonal Daubechies wavelet transforms of signals with 1 to 3 axes, at any size.

#ifndef LACUNA_CORE_OPERATORS_SPARSITY_WAVELET_H_
#define LACUNA_CORE_OPERATORS_SPARSITY_WAVELET_H_

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

// Signal to coefficients. Where every axis divides by 2^levels this is PyWavelets' wavedecn in
// "periodization" mode, laid out by coeffs_to_array. FilterBank says what happens at odd lengths.
OperatorPtr MakeWaveletTransform(const Shape& shape, Field field, int order, int levels);

// PyWavelets' dwt_max_level for the shortest axis longer than 1, but at least 1.
int DefaultWaveletLevels(const Shape& shape, int order);

// The depth at which a single low coefficient is left, but at least 1.
int MaxWaveletLevels(const Shape& shape);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_SPARSITY_WAVELET_H_
