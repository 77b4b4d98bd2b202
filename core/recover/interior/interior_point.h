// Solves any problem whose operator can be written out, however coherent, badly scaled, tall or
// rank-deficient, in a few dozen iterations that each cost a factorisation.
//
// It stands behind the first-order solvers. A pivoted QR factorisation first moves the
// ill-conditioning onto a diagonal.

#ifndef LACUNA_CORE_RECOVER_INTERIOR_INTERIOR_POINT_H_
#define LACUNA_CORE_RECOVER_INTERIOR_INTERIOR_POINT_H_

#include "core/model/problem.h"
#include "core/recover/splitting/search.h"

namespace lacuna {

// Returns whether the judge accepted an answer.
bool SolveByInteriorPoint(const Search& search);

// Roughly what that costs, in the time of a first-order solver's product with one matrix entry. It
// is infinite if the problem is too large.
double InteriorPointWork(const Search& search);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_INTERIOR_INTERIOR_POINT_H_
