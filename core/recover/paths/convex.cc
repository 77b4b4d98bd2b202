#include "core/recover/paths/convex.h"

#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/sizes.h"
#include "core/recover/paths/penalties.h"
#include "core/recover/paths/row_scaling.h"

namespace lacuna {
namespace {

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
  (problem.factored_op ? problem.factored_op : problem.op)
      ->Residual(found.iterate.x, problem.y, y, workspace);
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

Problem Counted(Problem problem, Monitor& monitor) {
  problem.op = monitor.Counted(problem.op);
  if (problem.factored_op) problem.factored_op = monitor.Counted(problem.factored_op);
  return problem;
}

Judgement Reported(Judgement judgement, const Problem& problem, const Monitor& monitor) {
  RecoveryReport& report = judgement.report;
  report.penalised = problem.misfit.penalised();
  report.lambda = problem.terms.empty() ? 0 : problem.misfit.lambda;
  if (report.termination == Termination::kStalled)
    report.termination = monitor.limit_reached().value_or(Termination::kStalled);
  return judgement;
}

}  // namespace

std::optional<Judgement> SolveConvex(Problem problem, Hints hints, Monitor& monitor,
                                     Workspace& workspace) {
  problem = Counted(std::move(problem), monitor);
  Cascade cascade(problem, Reach(*problem.op, workspace), monitor, workspace);
  std::optional<Judgement> result =
      SolveInEvenRows(problem, hints.start, cascade.judge().allowed_residual(), monitor, workspace);
  if (!result) cascade.Run(hints);
  if (problem.terms.empty() && !problem.bounds) cascade.PreferLeastNorm();
  if (monitor.cancelled()) return std::nullopt;
  return Reported(result ? *std::move(result) : cascade.judge().Take(), problem, monitor);
}

PenaltyPath::PenaltyPath(const Problem& problem, Iterate start, Monitor& monitor,
                         Workspace& workspace)
    : given_(problem),
      problem_(Counted(problem, monitor)),
      monitor_(monitor),
      workspace_(workspace),
      last_(std::move(start)) {}

void PenaltyPath::StartAt(Iterate start) {
  last_ = std::move(start);
  follows_ = false;
}

std::optional<RecoveryReport> PenaltyPath::Solve(double lambda, double tolerance) {
  given_.tolerance = problem_.tolerance = tolerance;
  const Hints hints{.start = last_.x.empty() ? nullptr : &last_, .on_path = true};
  std::optional<Judgement> judgement;
  if (lambda == 0) {
    last_ = {std::move(last_.x)};
    judgement = SolveConvex(AtPenalty(given_, 0), hints, monitor_, workspace_);
  } else {
    problem_.misfit = {.lambda = lambda};
    if (cascade_) {
      cascade_->Renew();
    } else {
      cascade_.emplace(problem_, Reach(*problem_.op, workspace_), monitor_, workspace_);
    }
    if (!follows_ || !cascade_->FollowPath()) cascade_->Run(hints);
    if (!monitor_.cancelled()) judgement = Reported(cascade_->judge().Take(), problem_, monitor_);
  }
  if (!judgement) return std::nullopt;
  follows_ = lambda > 0;
  last_ = std::move(judgement->iterate);
  return std::move(judgement->report);
}

}  // namespace lacuna
