// Solves an exact fit in a batch almost without touching the matrix.
//
// Matching pursuit on the shared Gram matrix guesses the answer. The dual vector starts as the
// least-squares one on its support; each column that it violates is then pinned just inside its
// bound and joins the system. With few non-zeros this takes a handful of rounds.

#ifndef LACUNA_CORE_RECOVER_L1_SHARED_PURSUIT_H_
#define LACUNA_CORE_RECOVER_L1_SHARED_PURSUIT_H_

#include "core/recover/greedy/unit_columns.h"
#include "core/recover/proof/judge.h"
#include "core/recover/proof/l1_problem.h"
#include "core/recover/proof/monitor.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Returns whether the judge accepted an answer.
bool SolveBySharedPursuit(const L1Problem& problem, const BatchShare& batch, Judge& judge,
                          Monitor& monitor, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_SHARED_PURSUIT_H_
