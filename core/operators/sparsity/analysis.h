// Sparsity models that ask for a transform D x of the signal to be sparse, where D has no inverse.

#ifndef LACUNA_CORE_OPERATORS_SPARSITY_ANALYSIS_H_
#define LACUNA_CORE_OPERATORS_SPARSITY_ANALYSIS_H_

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"

namespace lacuna {

struct Analysis {
  OperatorPtr transform;  // D.
  Index group = 1;        // Consecutive entries of D x that count by their joint Euclidean norm.
  double norm = 1;        // At least that of D.
  // The pseudo-inverse of D* D; null where D* D is the identity. Otherwise D is blind to constants.
  OperatorPtr inverse_gram;
};

// Forward differences with no wrap-around: for each sample, one along each axis, and 0 at its end.
Analysis MakeTotalVariation(const Shape& shape, Field field);

// The undecimated Daubechies transform, periodic and scaled to a Parseval frame: PyWavelets' swtn
// with norm=True and trim_approx=True, but at any size. Each band has the signal's shape. The
// approximation comes first, then the details from coarse to fine. Axes of length 1 are skipped.
Analysis MakeShiftInvariantWavelets(const Shape& shape, Field field, int order, int levels);

Index ShiftInvariantBands(const Shape& shape, int levels);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_SPARSITY_ANALYSIS_H_
