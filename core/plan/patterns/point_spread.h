// The peak side lobe of a pattern's point spread function, over its main peak.
//
// The function's value at a shift d is the inner product of two columns of the Fourier operator
// that lie d apart, so this is the operator's mutual coherence.

#ifndef LACUNA_CORE_PLAN_PATTERNS_POINT_SPREAD_H_
#define LACUNA_CORE_PLAN_PATTERNS_POINT_SPREAD_H_

#include <span>

#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// For distinct flat positions on a grid, centred or not.
double PeakSideLobe(const Shape& shape, std::span<const Index> positions, Workspace& workspace);

// For a trajectory as MakeNonuniformFft takes it.
double PeakSideLobe(const Shape& shape, std::span<const double> trajectory, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_PATTERNS_POINT_SPREAD_H_
