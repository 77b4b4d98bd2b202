// Reweighted l1 (Candes, Wakin and Boyd, 2008): solves again with each weight divided by the size
// that its entry had, which penalises large entries less and so comes closer to counting non-zeros.

#ifndef LACUNA_CORE_RECOVER_PATHS_REWEIGHTING_H_
#define LACUNA_CORE_RECOVER_PATHS_REWEIGHTING_H_

#include <optional>

#include "core/model/problem.h"
#include "core/recover/proof/judge.h"
#include "core/recover/proof/monitor.h"

namespace lacuna {

// `answer` is SolveConvex's to `problem`, whose terms are all sums over groups. The result has the
// original objective, but minimises nothing that the caller asked for, so its bound means nothing.
// Returns nothing if cancelled.
std::optional<Judgement> Reweight(Problem problem, Judgement answer, int rounds, Monitor& monitor,
                                  Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_REWEIGHTING_H_
