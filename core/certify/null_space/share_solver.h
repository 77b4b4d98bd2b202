// Maximises <g, v> over the null vectors v of unit l1 norm. When g holds signs on a support, that
// is the largest share of a null vector that the support can hold with those signs.

#ifndef LACUNA_CORE_CERTIFY_NULL_SPACE_SHARE_SOLVER_H_
#define LACUNA_CORE_CERTIFY_NULL_SPACE_SHARE_SOLVER_H_

#include <memory>
#include <span>

#include "core/certify/evidence/budget.h"
#include "core/certify/evidence/findings.h"
#include "core/certify/evidence/row_space.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct ShareSolution {
  ShareBound bound;       // Proved by the row space, whatever the solver did.
  double estimate = 0;    // What `vector` attains. Neither has been checked.
  Buffer<double> vector;  // Nearly null, or zero.
};

class ShareSolver {
 public:
  virtual ~ShareSolver() = default;

  // May stop once the bound is under `enough`. An iterative method also stops after `iterations`.
  virtual ShareSolution Solve(std::span<const double> g, double enough, int iterations,
                              Workspace& workspace) = 0;
};

// Exact and warm-started, for small real matrices.
bool SuitsSimplex(const RowSpace& space);
std::unique_ptr<ShareSolver> MakeShareSimplex(const RowSpace& space, const Budget& budget);

// Douglas-Rachford splitting, for everything else.
std::unique_ptr<ShareSolver> MakeShareSplitting(const RowSpace& space, const Budget& budget);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_NULL_SPACE_SHARE_SOLVER_H_
