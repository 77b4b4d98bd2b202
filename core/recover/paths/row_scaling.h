// Evens out rows of very different sizes. That leaves an exact fit as it is, but keeps its small
// rows from being lost in the rounding of the large ones, by the solvers and by the judge alike.

#ifndef LACUNA_CORE_RECOVER_PATHS_ROW_SCALING_H_
#define LACUNA_CORE_RECOVER_PATHS_ROW_SCALING_H_

#include <vector>

#include "core/model/problem.h"

namespace lacuna {

// The factors to try, best first; none if the rows are even enough. They are powers of two, and
// keep the norm of y about as it is.
std::vector<std::vector<double>> RowScalings(const Problem& problem, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_ROW_SCALING_H_
