// Chooses the Lasso's lambda by how well it predicts held-out measurements.

#ifndef LACUNA_CORE_RECOVER_PATHS_CROSS_VALIDATION_H_
#define LACUNA_CORE_RECOVER_PATHS_CROSS_VALIDATION_H_

#include <optional>

#include "core/model/fit.h"
#include "core/model/posed_problem.h"
#include "core/recover/proof/judge.h"
#include "core/recover/proof/monitor.h"

namespace lacuna {

// Searches, and then solves on all measurements with fresh limits. If a limit cut the search short,
// that is the termination whatever the last solve proved. Returns nothing if cancelled.
std::optional<Judgement> SolveCrossValidated(const PosedProblem& posed,
                                             const CrossValidatedFit& fit, double tolerance,
                                             const Iterate* start, Monitor& monitor,
                                             Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_CROSS_VALIDATION_H_
