// The Lasso on a real matrix, by coordinate descent over a growing working set of columns
// (Massias, Gramfort and Salmon, 2018).

#ifndef LACUNA_CORE_RECOVER_L1_COORDINATE_DESCENT_H_
#define LACUNA_CORE_RECOVER_L1_COORDINATE_DESCENT_H_

#include "core/recover/splitting/search.h"

namespace lacuna {

bool SuitsCoordinateDescent(const Search& search);

// Starts from `x`, which may be empty, and returns whether the judge accepted an answer. If it
// stalls or has spent `budget`, it leaves its last point in `x`.
bool SolveByCoordinateDescent(const Search& search, double budget, Buffer<double>& x);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_COORDINATE_DESCENT_H_
