#include "core/recover/convex.h"

#include <limits>
#include <optional>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/recover/first_order.h"
#include "core/recover/interior_point.h"
#include "core/recover/least_squares.h"
#include "core/recover/message_passing.h"
#include "core/recover/search.h"
#include "core/recover/support_finish.h"

namespace lacuna {
namespace {

// The first-order solvers may spend this share of what the interior-point method would cost, so a
// problem that needs the latter is not much delayed.
constexpr double kFirstOrderShare = 0.5;

Buffer<double> Zeros(Index size) { return Buffer<double>(size, 0.0); }

// A matrix-free operator without orthonormal rows may be unable to reach the measurements. Least
// squares finds that out, and leaves in `reachable` the part that it can reach.
bool IsOutOfReach(const Search& search, Judge& judge, Buffer<double>& reachable) {
  const Problem& problem = search.problem();
  Iterate fitted{Zeros(problem.unknowns()), Zeros(problem.equations())};
  Buffer<double> residual(problem.equations());
  const LeastSquaresGoal goal{.residual_norm = std::max(problem.epsilon, 1e-3 * problem.tolerance)};
  if (RefineLeastSquares(*problem.op, problem.y, goal, fitted.x, residual, search.monitor(),
                         search.workspace()) != LeastSquaresEnd::kOrthogonal) {
    return false;
  }
  judge.NoteLeastResidual(Norm(residual));
  if (judge.least_residual()) {
    search.Submit(fitted, "least squares");
    return true;
  }
  reachable.assign(problem.y.begin(), problem.y.end());
  AddScaled(-1, residual, reachable);
  return false;
}

// Returns whether the matter is settled.
bool SolveBySearching(Problem problem, double budget, Judge& judge, Monitor& monitor,
                      Workspace& workspace) {
  Buffer<double> reachable;
  if (problem.lambda == 0 && problem.op->column_norms().empty() &&
      !problem.op->has_orthonormal_rows()) {
    if (IsOutOfReach(Search(problem, judge, monitor, workspace), judge, reachable)) return true;
    if (problem.exact() && !reachable.empty()) problem.y = reachable;
  }
  const Search search(problem, judge, monitor, workspace);
  if (IsNearlyExact(problem)) {
    if (std::optional<Buffer<double>> guess = GuessByMessagePassing(search)) {
      if (FinishOnSupport(search, {*std::move(guess), Zeros(problem.equations())},
                          "message passing, support finish")) {
        return true;
      }
    }
  }
  return monitor.Interrupted() || SolveByFirstOrder(search, budget);
}

}  // namespace

void SolveConvex(const Problem& problem, Judge& judge, Monitor& monitor, Workspace& workspace) {
  const bool zero_fits = Norm(problem.y) <= problem.epsilon * (1 + problem.tolerance / 2);
  if (!zero_fits) {
    const bool can_factor = CanFactor(*problem.op);
    const double budget = can_factor ? kFirstOrderShare * InteriorPointWork(problem)
                                     : std::numeric_limits<double>::infinity();
    const bool settled =
        Search::Suits(problem) && SolveBySearching(problem, budget, judge, monitor, workspace);
    if (!settled && can_factor && !monitor.Interrupted()) {
      SolveByInteriorPoint(problem, judge, monitor, workspace);
    }
  }
  if (!judge.has_answer())
    judge.Submit(Zeros(problem.unknowns()), Zeros(problem.equations()), "zero");
}

}  // namespace lacuna
