// Chooses the columns that an iteration on an explicit matrix runs on.

#ifndef LACUNA_CORE_RECOVER_L1_WORKING_SET_H_
#define LACUNA_CORE_RECOVER_L1_WORKING_SET_H_

#include <optional>
#include <span>
#include <vector>

#include "core/recover/proof/l1_problem.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// The support of x and the columns whose dual constraints are nearest to binding, in ascending
// order; or nothing if `current` still serves. An empty list stands for all columns.
std::optional<std::vector<Index>> RenewWorkingSet(const L1Problem& problem, const Iterate& iterate,
                                                  std::span<const Index> current,
                                                  Workspace& workspace);

// The columns most correlated with the measurements.
std::vector<Index> FirstWorkingSet(const L1Problem& problem, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_WORKING_SET_H_
