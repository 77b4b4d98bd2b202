// The operators and bases written straight from their definitions, to test the fast ones against.

#ifndef LACUNA_TESTS_CORE_OPERATORS_DEFINITIONS_H_
#define LACUNA_TESTS_CORE_OPERATORS_DEFINITIONS_H_

#include <complex>
#include <vector>

#include "core/model/model.h"

namespace lacuna {

using ComplexVector = std::vector<std::complex<double>>;

// One entry of the whole unitary transform's output.
std::complex<double> TransformByDefinition(const SampledTransform& transform, const Shape& shape,
                                           const ComplexVector& signal, Index row);

// The coefficients of `signal`. Wavelet levels must be filled in.
ComplexVector AnalyseByDefinition(const BasisSpec& basis, const Shape& shape, ComplexVector signal);

}  // namespace lacuna

#endif  // LACUNA_TESTS_CORE_OPERATORS_DEFINITIONS_H_
