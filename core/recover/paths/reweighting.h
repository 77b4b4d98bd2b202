// Reweighted l1 (Candes, Wakin and Boyd, 2008): solves again with each weight divided by the size
// that its entry had, which penalises large entries less and so comes closer to counting non-zeros.

#ifndef LACUNA_CORE_RECOVER_PATHS_REWEIGHTING_H_
#define LACUNA_CORE_RECOVER_PATHS_REWEIGHTING_H_

#include <optional>

#include "core/model/model.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/problem.h"
#include "core/recover/proof/recovery.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// `answer` is SolveConvex's to `problem`. The result minimises nothing that the caller asked for,
// and so has no bound: it is completed if every round converged. Returns nothing if cancelled.
std::optional<Recovery> Reweight(const Model& model, const Problem& problem, Recovery answer,
                                 int rounds, Monitor& monitor, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_REWEIGHTING_H_
