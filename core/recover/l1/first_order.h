// Runs the primal-dual iteration to a proven answer.
//
// On an explicit matrix it runs on a working set of columns, which a pass over all of them checks
// and renews now and then. On exact fits it tries to finish early from the current support.

#ifndef LACUNA_CORE_RECOVER_L1_FIRST_ORDER_H_
#define LACUNA_CORE_RECOVER_L1_FIRST_ORDER_H_

#include "core/recover/splitting/search.h"

namespace lacuna {

// Returns whether the judge accepted an answer. Gives up, after submitting what it has, when it is
// interrupted, when it stalls, or when it has done `budget` work (in products of one matrix entry).
// A `start` with a zero dual is ignored.
bool SolveByFirstOrder(const Search& search, Iterate start, double budget);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_FIRST_ORDER_H_
