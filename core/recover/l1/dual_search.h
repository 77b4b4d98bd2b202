// Looks for the dual vector that proves a given x optimal for an exact fit.
//
// That is an h whose A* h equals the weighted sign of x on its support and stays within the weights
// elsewhere. Limited-memory BFGS minimises the squared distance of A* h from a slightly smaller
// set, and so lands inside the true one in finitely many steps when there is room.

#ifndef LACUNA_CORE_RECOVER_L1_DUAL_SEARCH_H_
#define LACUNA_CORE_RECOVER_L1_DUAL_SEARCH_H_

#include "core/recover/splitting/search.h"

namespace lacuna {

// Improves `iterate.h`, submits the pair as `method` when it looks right, and returns whether it is
// converged.
bool ProveByDualSearch(const Search& search, Iterate& iterate, std::string_view method);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_DUAL_SEARCH_H_
