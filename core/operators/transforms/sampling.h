// Picks entries out of a vector.

#ifndef LACUNA_CORE_OPERATORS_TRANSFORMS_SAMPLING_H_
#define LACUNA_CORE_OPERATORS_TRANSFORMS_SAMPLING_H_

#include <complex>
#include <vector>

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

// y[i] = phases[i] * x[entries[i]].
struct Samples {
  std::vector<Index> entries;                // Distinct.
  std::vector<std::complex<double>> phases;  // Of magnitude 1, for a complex vector; or none.
};

OperatorPtr MakeSampling(Space domain, Samples samples);

// y[i] = x[entries[i]], where entries may repeat. The adjoint adds up the repeats.
OperatorPtr MakeGather(Space domain, std::vector<Index> entries);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_TRANSFORMS_SAMPLING_H_
