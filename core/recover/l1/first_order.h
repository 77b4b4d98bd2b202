// The splitting solver with what speeds it up on plain l1.
//
// On an explicit matrix it runs on a working set of columns, which a pass over all of them checks
// and renews now and then. On exact fits it tries to finish early from the current support.

#ifndef LACUNA_CORE_RECOVER_L1_FIRST_ORDER_H_
#define LACUNA_CORE_RECOVER_L1_FIRST_ORDER_H_

#include "core/recover/splitting/search.h"
#include "core/recover/splitting/splitting_solver.h"

namespace lacuna {

// As SplittingSolver::Solve.
bool SolveByFirstOrder(const Search& search, SplittingPlan plan);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_FIRST_ORDER_H_
