#include "core/recover/paths/convex.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string_view>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/sizes.h"
#include "core/recover/interior/interior_point.h"
#include "core/recover/l1/coordinate_descent.h"
#include "core/recover/l1/first_order.h"
#include "core/recover/l1/message_passing.h"
#include "core/recover/l1/shared_pursuit.h"
#include "core/recover/l1/support_finish.h"
#include "core/recover/paths/row_scaling.h"
#include "core/recover/splitting/search.h"
#include "core/recover/splitting/splitting_solver.h"

namespace lacuna {
namespace {

// The first-order solvers may spend this share of what the interior-point method would cost, so a
// problem that needs the latter is not much delayed.
constexpr double kFirstOrderShare = 0.5;

// Below this the interior-point method takes microseconds, and fits to rounding where it can.
constexpr double kTinyBudget = 1e6;

// The least residual is found to this share of its square, or better if that is asked for.
constexpr double kLeastResidualTolerance = 1e-8;

// The cheapest solver goes first and the surest last:
//
//   solver            runs on
//   simplest answer   problems that zero or the free directions fit, and open least squares
//   shared pursuit    exact l1 fits in a batch on a stored matrix
//   message passing   exact l1 fits
//   coordinates       the Lasso on a real matrix
//   splitting         everything; with working sets and an early finish on l1
//   interior point    what can be written out
//   least residual    fits that none of those met, to prove them infeasible
class Cascade {
 public:
  Cascade(const Problem& problem, double reach, Monitor& monitor, Workspace& workspace)
      : problem_(problem),
        monitor_(monitor),
        workspace_(workspace),
        free_(problem, reach, monitor, workspace),
        judge_(problem, free_, monitor, workspace) {}

  Judge& judge() { return judge_; }

  // `budget` limits the work of the splitting solver.
  // NOLINTNEXTLINE(misc-no-recursion): least squares has no fit to examine, so it goes no deeper.
  void Run(const Hints& hints, double budget = std::numeric_limits<double>::infinity()) {
    if (judge_.SubmitSimplest(/*always=*/false) || TryBatch(hints.shared)) return;
    if (problem_.terms.empty() && free_.all_open()) return;
    if (hints.start != nullptr) start_ = WithDual(*hints.start);
    if (!start_.x.empty() && hints.start->h.empty() && judge_.Submit(start_, "start")) return;

    const StandardForm form(problem_, free_, workspace_);
    if (SolveStandard(Search(form, judge_, monitor_, workspace_), budget)) return;
    if (judge_.SubmitSimplest(/*always=*/true)) return;
    if (judge_.residual_norm() > Radius() && !problem_.misfit.penalised() &&
        !monitor_.Interrupted())
      ExamineFit(judge_.x(), std::numeric_limits<double>::infinity());
  }

  // Of the minimisers of open least squares, the one of least norm lies in the span of the rows.
  void PreferLeastNorm() {
    const PivotedQr* factors = free_.open_factors();
    if (!judge_.converged() || (factors != nullptr && factors->rank() == problem_.unknowns()))
      return;
    Buffer<double> x = judge_.x();
    Buffer<double> unseen = x;
    LeastSquares(Adjoint(problem_.op), free_.reach(), monitor_, workspace_).RemoveRange(unseen);
    AddScaled(-1, unseen, x);
    judge_.Replace(std::move(x));
  }

 private:
  double Radius() const {
    return problem_.misfit.exact() ? judge_.allowed_residual() : problem_.misfit.epsilon;
  }

  bool TryBatch(const BatchShare& shared) {
    return shared.columns != nullptr && IsL1(problem_) && SuitsSupportFinish(AsL1(problem_)) &&
           SolveBySharedPursuit(AsL1(problem_), shared, judge_, monitor_, workspace_);
  }

  // At the optimum of a penalised fit, h is the residual over lambda.
  Iterate WithDual(Iterate start) const {
    Clip(problem_, start.x);
    if (!start.h.empty() || !problem_.misfit.penalised()) return start;
    start.h.resize(problem_.equations());
    problem_.op->Apply(start.x, start.h, workspace_);
    AddScaled(-1, problem_.y, start.h);
    SetScaled(-1 / problem_.misfit.lambda, start.h, start.h);
    return start;
  }

  // NOLINTNEXTLINE(misc-no-recursion)
  bool SolveStandard(const Search& search, double budget) {
    const double interior_work = InteriorPointWork(search);
    SplittingPlan plan{.start = start_.x.empty() ? Iterate() : search.form().Standard(start_),
                       .budget = std::min(budget, kFirstOrderShare * interior_work)};
    if (search.is_l1() && SuitsSupportFinish(search.l1()) && plan.start.h.empty() &&
        TryGuess(search, plan.start.x))
      return true;
    if (SuitsCoordinateDescent(search)) {
      if (SolveByCoordinateDescent(search, plan.budget, plan.start.x)) return true;
      plan.start.h.clear();
    }
    if (monitor_.Interrupted()) return false;

    if (!std::isfinite(interior_work) && !problem_.misfit.penalised()) {
      plan.examine_fit = [this](Buffer<double> x, int steps) {
        return ExamineFit(std::move(x), 2.0 * steps * problem_.unknowns() * problem_.equations());
      };
    }
    const bool tiny = problem_.misfit.exact() && plan.budget < kTinyBudget;
    if (!tiny && (search.is_l1() ? SolveByFirstOrder(search, std::move(plan))
                                 : SplittingSolver(search, std::move(plan)).Solve()))
      return true;
    if (!std::isfinite(interior_work) || monitor_.Interrupted()) return false;
    if (SolveByInteriorPoint(search)) return true;
    // With other priors the second-order method is less sure, so the first gets to run its course.
    return !search.is_l1() && problem_.misfit.penalised() && !problem_.terms.empty() &&
           !monitor_.Interrupted() && SplittingSolver(search, {}).Solve();
  }

  // Tries the support of a given start, or else the one that message passing finds.
  static bool TryGuess(const Search& search, const Buffer<double>& start) {
    const Buffer<double> no_dual(search.problem().equations(), 0.0);
    if (!start.empty() && FinishOnSupport(search, {start, no_dual}, "start, support finish"))
      return true;
    std::optional<Buffer<double>> guess = GuessByMessagePassing(search);
    return guess &&
           FinishOnSupport(search, {*std::move(guess), no_dual}, "message passing, support finish");
  }

  // Looks for the least residual, whose dual proves it if nothing fits. Returns whether it did.
  // NOLINTNEXTLINE(misc-no-recursion)
  bool ExamineFit(Buffer<double> x, double budget) {
    if (known_to_fit_) return false;
    Problem least = LeastSquaresOf(problem_);
    least.tolerance = std::min(problem_.tolerance, kLeastResidualTolerance);
    least.ample_residual = Radius();
    Cascade cascade(least, free_.reach(), monitor_, workspace_);
    const Iterate start{std::move(x)};
    cascade.Run({.start = &start}, budget);
    // Once a residual is known to be too large, finding the least one is all that is left to do.
    if (std::isfinite(budget) && !cascade.judge_.converged() &&
        2 * cascade.judge_.dual().value > std::pow(least.ample_residual, 2))
      cascade.Run({.start = &start});
    if (!cascade.judge_.has_answer()) return false;
    Iterate found = cascade.judge_.Take().iterate;
    known_to_fit_ = cascade.judge_.converged();
    const std::string_view method = problem_.bounds ? "bounded least squares" : "least squares";
    return judge_.SubmitInfeasibility(found, cascade.free_, method) ||
           judge_.Submit({std::move(found.x)}, method);
  }

  const Problem& problem_;
  Monitor& monitor_;
  Workspace& workspace_;
  FreeDirections free_;
  Judge judge_;
  Iterate start_;
  bool known_to_fit_ = false;
};

// Returns nothing if the answer does not fit in those rows. Its residual is in the problem's own.
std::optional<Judgement> SolveInRows(const Problem& problem, const std::vector<double>& scales,
                                     double tolerance, const Iterate* start, Monitor& monitor,
                                     Workspace& workspace) {
  Buffer<double> y(problem.y.size());
  ScaleEntries(problem.y, scales, y);
  Problem even = problem;
  even.y = y;
  even.tolerance = tolerance;
  even.op = ScaleRows(problem.op, scales);
  if (problem.factored_op) even.factored_op = ScaleRows(problem.factored_op, scales);
  Cascade cascade(even, Reach(*even.op, workspace), monitor, workspace);
  const Iterate guess{start != nullptr ? start->x : Buffer<double>()};
  cascade.Run({.start = start != nullptr ? &guess : nullptr});
  Judge& judge = cascade.judge();
  if (monitor.cancelled() || judge.residual_norm() > judge.allowed_residual()) return std::nullopt;

  Judgement found = judge.Take();
  if (!found.iterate.h.empty()) ScaleEntries(found.iterate.h, scales, found.iterate.h);
  (problem.factored_op ? problem.factored_op : problem.op)->Apply(found.iterate.x, y, workspace);
  AddScaled(-1, problem.y, y);
  found.report.residual_norm = SafeNorm(y);
  return found;
}

// Solves an exact fit in rows that are evened out. It returns nothing if they are even already, or
// if the measurements seem inconsistent, as the least residual is measured in the caller's own
// rows.
std::optional<Judgement> SolveInEvenRows(const Problem& problem, const Iterate* start,
                                         double allowed_residual, Monitor& monitor,
                                         Workspace& workspace) {
  constexpr double kTighter = 0.1;  // Than what would just have fitted in the caller's rows.
  std::optional<Judgement> best;
  for (const std::vector<double>& scales : RowScalings(problem, workspace)) {
    std::optional<Judgement> found =
        SolveInRows(problem, scales, problem.tolerance, start, monitor, workspace);
    if (found && found->report.residual_norm > allowed_residual) {
      const double share = kTighter * allowed_residual / found->report.residual_norm;
      found = SolveInRows(problem, scales, share * problem.tolerance, start, monitor, workspace);
    }
    if (!found || found->report.residual_norm > allowed_residual) continue;
    if (found->report.termination == Termination::kConverged) return found;
    if (!best || found->report.relative_gap < best->report.relative_gap) best = std::move(found);
  }
  return best;
}

}  // namespace

std::optional<Judgement> SolveConvex(Problem problem, Hints hints, Monitor& monitor,
                                     Workspace& workspace) {
  problem.op = monitor.Counted(problem.op);
  if (problem.factored_op) problem.factored_op = monitor.Counted(problem.factored_op);
  Cascade cascade(problem, Reach(*problem.op, workspace), monitor, workspace);
  std::optional<Judgement> result =
      SolveInEvenRows(problem, hints.start, cascade.judge().allowed_residual(), monitor, workspace);
  if (!result) cascade.Run(hints);
  if (problem.terms.empty() && !problem.bounds) cascade.PreferLeastNorm();
  if (monitor.cancelled()) return std::nullopt;
  if (!result) result = cascade.judge().Take();
  RecoveryReport& report = result->report;
  report.penalised = problem.misfit.penalised();
  report.lambda = problem.terms.empty() ? 0 : problem.misfit.lambda;
  if (report.termination == Termination::kStalled)
    report.termination = monitor.limit_reached().value_or(Termination::kStalled);
  return result;
}

}  // namespace lacuna
