// Finishes an exact fit from a guess of its support: least squares there, then a dual search.

#ifndef LACUNA_CORE_RECOVER_L1_SUPPORT_FINISH_H_
#define LACUNA_CORE_RECOVER_L1_SUPPORT_FINISH_H_

#include <string_view>

#include "core/recover/splitting/search.h"

namespace lacuna {

// Whether the fit is exact, or has a radius so small that an exact answer is optimal for it too.
bool IsNearlyExact(const L1Problem& problem);

// Whether it is that, of a single signal in a basis, with no weight of zero.
bool SuitsSupportFinish(const L1Problem& problem);

// Takes the non-zeros of `iterate.x` as candidates, and `iterate.h` (which may be zero) as the
// start of the dual search. Returns whether the result, submitted as `method`, is converged.
bool FinishOnSupport(const Search& search, Iterate iterate, std::string_view method);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_SUPPORT_FINISH_H_
