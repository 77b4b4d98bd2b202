#include "core/recover/paths/cascade.h"

#include <algorithm>
#include <cmath>
#include <string_view>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/composition.h"
#include "core/recover/interior/interior_point.h"
#include "core/recover/l1/first_order.h"
#include "core/recover/l1/message_passing.h"
#include "core/recover/l1/shared_pursuit.h"
#include "core/recover/l1/support_finish.h"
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

// Tries the support of a given start, or else the one that message passing finds.
bool TryGuess(const Search& search, const Buffer<double>& start) {
  const Buffer<double> no_dual(search.problem().equations(), 0.0);
  if (!start.empty() && FinishOnSupport(search, {start, no_dual}, "start, support finish"))
    return true;
  std::optional<Buffer<double>> guess = GuessByMessagePassing(search);
  return guess &&
         FinishOnSupport(search, {*std::move(guess), no_dual}, "message passing, support finish");
}

}  // namespace

Cascade::Cascade(const Problem& problem, double reach, Monitor& monitor, Workspace& workspace)
    : problem_(problem),
      monitor_(monitor),
      workspace_(workspace),
      free_(problem, reach, monitor, workspace) {
  Renew();
}

void Cascade::Renew() {
  judge_.emplace(problem_, free_, monitor_, workspace_);
  if (form_) form_->FollowFit();
}

bool Cascade::FollowPath() {
  if (!descent_answered_) return false;
  const Search search(*form_, *judge_, monitor_, workspace_);
  descent_answered_ = descent_->Solve(search, kFirstOrderShare * InteriorPointWork(search));
  return descent_answered_;
}

// NOLINTNEXTLINE(misc-no-recursion): least squares has no fit to examine, so it goes no deeper.
void Cascade::Run(const Hints& hints, double budget) {
  descent_answered_ = false;
  if (judge_->SubmitSimplest(/*always=*/false) || TryBatch(hints.shared)) return;
  if (problem_.terms.empty() && free_.all_open()) return;
  start_ = hints.start != nullptr ? WithDual(*hints.start) : Iterate();
  if (!start_.x.empty() && hints.start->h.empty() && judge_->Submit(start_, "start")) return;

  if (!form_) form_.emplace(problem_, free_, workspace_);
  const bool settled =
      SolveStandard(Search(*form_, *judge_, monitor_, workspace_), hints.on_path, budget);
  start_ = {};
  if (!descent_) form_.reset();  // Nothing else gains from keeping it.
  if (settled || judge_->SubmitSimplest(/*always=*/true)) return;
  if (judge_->residual_norm() > Radius() && !problem_.misfit.penalised() && !monitor_.Interrupted())
    ExamineFit(judge_->x(), std::numeric_limits<double>::infinity());
}

void Cascade::PreferLeastNorm() {
  const PivotedQr* factors = free_.open_factors();
  if (!judge_->converged() || (factors != nullptr && factors->rank() == problem_.unknowns()))
    return;
  Buffer<double> x = judge_->x();
  Buffer<double> unseen = x;
  LeastSquares(Adjoint(problem_.op), free_.reach(), monitor_, workspace_).RemoveRange(unseen);
  AddScaled(-1, unseen, x);
  judge_->Replace(std::move(x));
}

double Cascade::Radius() const {
  return problem_.misfit.exact() ? judge_->allowed_residual() : problem_.misfit.epsilon;
}

bool Cascade::TryBatch(const BatchShare& shared) {
  return shared.columns != nullptr && IsL1(problem_) && SuitsSupportFinish(AsL1(problem_)) &&
         SolveBySharedPursuit(AsL1(problem_), shared, *judge_, monitor_, workspace_);
}

// At the optimum of a penalised fit, h is the residual over lambda.
Iterate Cascade::WithDual(Iterate start) const {
  Clip(problem_, start.x);
  if (!start.h.empty() || !problem_.misfit.penalised()) return start;
  start.h.resize(problem_.equations());
  problem_.op->Residual(start.x, problem_.y, start.h, workspace_);
  SetScaled(1 / problem_.misfit.lambda, start.h, start.h);
  return start;
}

// NOLINTNEXTLINE(misc-no-recursion)
bool Cascade::SolveStandard(const Search& search, bool on_path, double budget) {
  const double interior_work = InteriorPointWork(search);
  SplittingPlan plan{.start = start_.x.empty() ? Iterate() : search.form().Standard(start_),
                     .budget = std::min(budget, kFirstOrderShare * interior_work)};
  if (search.is_l1() && SuitsSupportFinish(search.l1()) && plan.start.h.empty() &&
      TryGuess(search, plan.start.x))
    return true;
  if (CoordinateDescent::Suits(search)) {
    if (!descent_) descent_.emplace(search, on_path);
    descent_->StartAt(std::move(plan.start.x));
    descent_answered_ = descent_->Solve(search, plan.budget);
    if (descent_answered_) return true;
    plan.start.x = descent_->x();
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

// Looks for the least residual, whose dual proves it if nothing fits. Returns whether it did.
// NOLINTNEXTLINE(misc-no-recursion)
bool Cascade::ExamineFit(Buffer<double> x, double budget) {
  if (known_to_fit_) return false;
  Problem least = LeastSquaresOf(problem_);
  least.tolerance = std::min(problem_.tolerance, kLeastResidualTolerance);
  least.ample_residual = Radius();
  Cascade cascade(least, free_.reach(), monitor_, workspace_);
  const Iterate start{std::move(x)};
  cascade.Run({.start = &start}, budget);
  // Once a residual is known to be too large, finding the least one is all that is left to do.
  if (std::isfinite(budget) && !cascade.judge_->converged() &&
      2 * cascade.judge_->dual().value > std::pow(least.ample_residual, 2))
    cascade.Run({.start = &start});
  if (!cascade.judge_->has_answer()) return false;
  Iterate found = cascade.judge_->Take().iterate;
  known_to_fit_ = cascade.judge_->converged();
  const std::string_view method = problem_.bounds ? "bounded least squares" : "least squares";
  return judge_->SubmitInfeasibility(found, cascade.free_, method) ||
         judge_->Submit({std::move(found.x)}, method);
}

}  // namespace lacuna
