// Chooses the solvers for a convex problem, and runs them until the judge has settled it.

#ifndef LACUNA_CORE_RECOVER_PATHS_CONVEX_H_
#define LACUNA_CORE_RECOVER_PATHS_CONVEX_H_

#include <optional>

#include "core/model/problem.h"
#include "core/recover/greedy/unit_columns.h"
#include "core/recover/proof/judge.h"
#include "core/recover/proof/monitor.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// What may speed a solve up. Either may be null.
struct Hints {
  const Iterate* start = nullptr;  // A guess, or the answer to a neighbouring problem.
  BatchShare shared = {};
};

// The result is the judge's, with the limit that stopped the solve as its termination and the
// lambda in its report. Returns nothing if cancelled.
std::optional<Judgement> SolveConvex(Problem problem, Hints hints, Monitor& monitor,
                                     Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_CONVEX_H_
