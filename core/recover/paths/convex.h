// Chooses the solvers for a convex fit, and runs them until the judge accepts an answer.

#ifndef LACUNA_CORE_RECOVER_PATHS_CONVEX_H_
#define LACUNA_CORE_RECOVER_PATHS_CONVEX_H_

#include <optional>

#include "core/model/model.h"
#include "core/recover/greedy/unit_columns.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/problem.h"
#include "core/recover/proof/recovery.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// What may speed a solve up. Either may be null.
struct Hints {
  const Recovery* start = nullptr;  // The answer to a neighbouring problem.
  BatchShare shared = {};
};

// `problem` is on `model.dictionary`. The answer is in the problem's scale, and is what Judge
// gives, but with its termination set, and the lambda and the least residual in its report. Returns
// nothing if cancelled.
std::optional<Recovery> SolveConvex(const Model& model, const Problem& problem, Hints hints,
                                    Monitor& monitor, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_CONVEX_H_
