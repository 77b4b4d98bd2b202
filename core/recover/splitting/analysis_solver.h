// Solves fits with an analysis transform D by the primal-dual hybrid gradient iteration on the
// stacked operator (A, D):
//
//   x' = x + tau (A* h - D* p),   p' = clip(p + sigma_D D (2 x' - x)),   h' as in FitBlock.
//
// It is the only solver for total variation and shift-invariant wavelets.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_ANALYSIS_SOLVER_H_
#define LACUNA_CORE_RECOVER_SPLITTING_ANALYSIS_SOLVER_H_

#include "core/recover/proof/problem.h"
#include "core/recover/splitting/search.h"

namespace lacuna {

// Returns whether the judge accepted an answer. Gives up, after submitting what it has, when it is
// interrupted or stalls. A `start` with a zero dual is ignored.
bool SolveAnalysis(const Search& search, Iterate start);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_ANALYSIS_SOLVER_H_
