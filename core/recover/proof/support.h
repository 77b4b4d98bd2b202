// Tells from a primal and a dual vector which coefficients are zero at the optimum.
//
// At the optimum, z = prox(z + t p) for a term's coefficients z and any step t. Near it, the map
// still gives zero for each group whose p is clearly inside its ball, where z itself is only tiny.

#ifndef LACUNA_CORE_RECOVER_PROOF_SUPPORT_H_
#define LACUNA_CORE_RECOVER_PROOF_SUPPORT_H_

#include <span>

#include "core/model/problem.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// The number of groups, or the rank, that the terms of the optimum have.
Index CountSupport(const Problem& problem, const Iterate& iterate, Workspace& workspace);

// x with exact zeros, flat regions and touched bounds where the multipliers call for them, as far
// as the transforms allow.
Buffer<double> Sparsify(const Problem& problem, std::span<const double> x,
                        const Multipliers<double>& multipliers, Workspace& workspace);

// An exact fit of noise, or of a signal that is not sparse, takes about a term for each
// measurement. `width` is the reals in a term.
bool IsCrowded(Index support, Index width, Index equations, Index unknowns);
inline constexpr const char* kCrowdedWarning =
    "the exact fit takes about as many terms as there are measurements, so it is fitting noise or "
    "a signal that is not sparse; try `lambda` auto";

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_SUPPORT_H_
