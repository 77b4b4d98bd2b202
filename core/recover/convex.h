// Chooses the solvers for a convex fit, and runs them until the judge accepts an answer.

#ifndef LACUNA_CORE_RECOVER_CONVEX_H_
#define LACUNA_CORE_RECOVER_CONVEX_H_

#include "core/linalg/workspace.h"
#include "core/recover/judge.h"
#include "core/recover/monitor.h"
#include "core/recover/problem.h"

namespace lacuna {

// The cheapest solver goes first and the surest last. Unless cancelled, the judge ends up with an
// answer.
void SolveConvex(const Problem& problem, Judge& judge, Monitor& monitor, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_CONVEX_H_
