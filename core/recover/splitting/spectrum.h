// What the splitting solver's steps need to know of the operator's singular values.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_SPECTRUM_H_
#define LACUNA_CORE_RECOVER_SPLITTING_SPECTRUM_H_

#include <span>
#include <vector>

#include "core/operators/linear_operator.h"
#include "core/recover/proof/monitor.h"

namespace lacuna {

// A bound L on A A*: stretch^2 times `ratios` along some leading eigenvectors, and stretch^2
// elsewhere. Where a few singular values tower over the rest, as with a wide blur, steps may then
// be as long as the rest allow.
struct Spectrum {
  double stretch = 1;  // More likely low than high.
  std::vector<double> ratios = {};
  Buffer<double> vectors = {};  // Orthonormal, one after another.
};

// Finds the stretch by two steps of the power method, and goes on to leading eigenvectors if they
// seem worth their cost.
Spectrum EstimateSpectrum(const LinearOperator& op, Monitor& monitor, Workspace& workspace);

// The most reals that it holds, for so many equations.
double SpectrumValues(double equations);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_SPECTRUM_H_
