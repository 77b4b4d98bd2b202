// Chooses the Lasso's lambda by cross-validation along a warm-started path.

#ifndef LACUNA_CORE_RECOVER_PATHS_LAMBDA_PATH_H_
#define LACUNA_CORE_RECOVER_PATHS_LAMBDA_PATH_H_

#include <optional>

#include "core/model/problem.h"
#include "core/recover/proof/judge.h"
#include "core/recover/proof/monitor.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Fewer measurements than this leave nothing to hold out.
inline constexpr Index kLeastRowsToValidate = 5;

// Walks down from the lambda that gives a zero answer until held-out measurements are predicted
// clearly worse, then solves on all measurements with the best lambda seen. Otherwise as
// SolveConvex.
std::optional<Judgement> SolveCrossValidated(Problem problem, const Iterate* start,
                                             Monitor& monitor, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_LAMBDA_PATH_H_
