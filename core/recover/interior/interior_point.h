// Solves any fit on a matrix that can be written out, however coherent, badly scaled, tall or
// rank-deficient, in a few dozen iterations that each cost a matrix product.
//
// It stands behind the first-order solvers, and is what finds out that an explicit problem is
// infeasible. A pivoted QR factorisation first moves the ill-conditioning onto a diagonal.

#ifndef LACUNA_CORE_RECOVER_INTERIOR_INTERIOR_POINT_H_
#define LACUNA_CORE_RECOVER_INTERIOR_INTERIOR_POINT_H_

#include "core/recover/proof/judge.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/problem.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Returns whether the judge accepted an answer.
bool SolveByInteriorPoint(const Problem& problem, Judge& judge, Monitor& monitor,
                          Workspace& workspace);

// Roughly what that costs, in the time of a first-order solver's product with one matrix entry.
double InteriorPointWork(const Problem& problem);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_INTERIOR_INTERIOR_POINT_H_
