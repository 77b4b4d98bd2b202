#include "core/recover/paths/convex.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/scaling.h"
#include "core/recover/interior/interior_point.h"
#include "core/recover/l1/first_order.h"
#include "core/recover/l1/message_passing.h"
#include "core/recover/l1/shared_pursuit.h"
#include "core/recover/l1/support_finish.h"
#include "core/recover/proof/judge.h"
#include "core/recover/proof/least_squares.h"
#include "core/recover/proof/subproblem.h"
#include "core/recover/splitting/analysis_solver.h"
#include "core/recover/splitting/search.h"

namespace lacuna {
namespace {

// The first-order solvers may spend this share of what the interior-point method would cost, so a
// problem that needs the latter is not much delayed.
constexpr double kFirstOrderShare = 0.5;

// Below this the interior-point method takes microseconds, and fits to rounding where it can.
constexpr double kTinyBudget = 1e6;

// The cheapest solver goes first and the surest last.
class Chain {
 public:
  Chain(const Problem& problem, Judge& judge, Monitor& monitor, Workspace& workspace)
      : problem_(problem), judge_(judge), monitor_(monitor), workspace_(workspace) {}

  void Run(const Hints& hints) {
    if (Norm(problem_.y) <= problem_.epsilon * (1 + problem_.tolerance / 2)) return;  // Zero fits.
    if (problem_.penalty.has_free_entries() && FitWithFreeEntries()) return;
    if (hints.shared.columns != nullptr && SuitsSupportFinish(problem_) &&
        SolveBySharedPursuit(problem_, hints.shared, judge_, monitor_, workspace_))
      return;
    const bool can_factor = !problem_.analysis && CanFactor(*problem_.op);
    if (Search::Suits(problem_) || !can_factor) {
      const double budget = can_factor ? kFirstOrderShare * InteriorPointWork(problem_)
                                       : std::numeric_limits<double>::infinity();
      if (SolveBySearching(hints.start, budget)) return;
    }
    if (can_factor && !monitor_.Interrupted())
      SolveByInteriorPoint(problem_, judge_, monitor_, workspace_);
  }

 private:
  // If the entries of weight zero fit on their own, the optimum is zero, and no iteration that only
  // comes near it would close a relative gap.
  bool FitWithFreeEntries() {
    std::vector<Index> entries;
    for (Index j = 0; j < problem_.entries(); ++j) {
      if (problem_.penalty.weights[j] == 0) entries.push_back(j);
    }
    const Subproblem free(problem_, std::move(entries));
    Buffer<double> residual(problem_.y.begin(), problem_.y.end());
    Iterate fitted = Iterate::Zero(problem_);
    free.Scatter(RemoveRange(*free.problem().op, residual, monitor_, workspace_), fitted.x);
    return Norm(residual) <= std::max(problem_.epsilon, problem_.tolerance * Norm(problem_.y)) &&
           judge_.Submit(std::move(fitted), "least squares");
  }

  // An operator without orthonormal rows may be unable to reach the measurements. Least squares
  // finds that out, and leaves in `reachable` the part that it can reach.
  bool IsOutOfReach(Buffer<double>& reachable) {
    const Search search(problem_, judge_, monitor_, workspace_);
    Iterate fitted = Iterate::Zero(problem_);
    Buffer<double> residual(problem_.equations());
    const LeastSquaresGoal goal{.residual_norm =
                                    std::max(problem_.epsilon, 1e-3 * problem_.tolerance)};
    if (RefineLeastSquares(*search.problem().op, problem_.y, goal, fitted.x, residual, monitor_,
                           workspace_) != LeastSquaresEnd::kOrthogonal) {
      return false;
    }
    judge_.NoteLeastResidual(Norm(residual));
    if (judge_.least_residual()) {
      search.Submit(std::move(fitted), "least squares");
      return true;
    }
    reachable.assign(problem_.y.begin(), problem_.y.end());
    AddScaled(-1, residual, reachable);
    return false;
  }

  // Returns whether the matter is settled.
  bool SolveBySearching(const Recovery* start, double budget) {
    Problem problem = problem_;
    Buffer<double> reachable;
    const bool factored_later = !problem.analysis && !problem.op->column_norms().empty();
    if (problem.lambda == 0 && !factored_later && !problem.op->has_orthonormal_rows()) {
      if (IsOutOfReach(reachable)) return true;
      if (problem.exact() && !reachable.empty()) problem.y = reachable;
    }
    const Search search(problem, judge_, monitor_, workspace_);
    if (SuitsSupportFinish(problem) && start == nullptr) {
      std::optional<Buffer<double>> guess = GuessByMessagePassing(search);
      if (guess &&
          FinishOnSupport(search, {*std::move(guess), Buffer<double>(problem.equations(), 0.0)},
                          "message passing, support finish")) {
        return true;
      }
      if (monitor_.Interrupted()) return true;
    }
    if (problem.exact() && budget < kTinyBudget) return false;
    Iterate first = start != nullptr ? WarmStart(search, *start) : Iterate::Zero(problem);
    return problem.analysis ? SolveAnalysis(search, std::move(first))
                            : SolveByFirstOrder(search, std::move(first), budget);
  }

  Iterate WarmStart(const Search& search, const Recovery& start) const {
    Iterate iterate{search.Rescale(problem_.analysis ? start.signal : start.coefficients),
                    start.dual, start.analysis_dual};
    if (problem_.lambda > 0) {
      const double bound = start.report.lambda > 0 ? start.report.lambda : 1;
      SetScaled(1 / bound, iterate.h, iterate.h);
      SetScaled(1 / bound, iterate.p, iterate.p);
    }
    return iterate;
  }

  const Problem& problem_;
  Judge& judge_;
  Monitor& monitor_;
  Workspace& workspace_;
};

// Measurements that some signal fits may still be out of reach of a non-negative one. A Lasso with
// next to no penalty finds the least residual, and shows that the penalty had no part in it.
void CheckNonnegativeReach(const Model& model, const Problem& problem, Judge& judge,
                           Monitor& monitor, Workspace& workspace) {
  constexpr double kFaint = 1e-10;
  Buffer<double> correlations(problem.unknowns());
  problem.op->ApplyAdjoint(problem.y, correlations, workspace);
  Problem faint = problem;
  faint.epsilon = 0;
  faint.lambda = kFaint * std::max(MaxNorm(correlations, Field::kReal), 1e-100) /
                 problem.penalty.LeastWeight();
  faint.tolerance = 1e-6;
  Judge faint_judge(model, faint, monitor, workspace);
  Chain(faint, faint_judge, monitor, workspace).Run({});
  if (!faint_judge.has_answer()) return;
  Recovery fitted = faint_judge.TakeBest();
  const double misfit = 0.5 * std::pow(fitted.report.residual_norm, 2);
  if (fitted.report.relative_gap > 1e-3 || fitted.report.objective > 1.001 * misfit) return;
  judge.NoteLeastResidual(0.999 * fitted.report.residual_norm);
  if (!judge.least_residual()) return;
  judge.NoteLeastResidual(fitted.report.residual_norm);
  judge.Submit({std::move(fitted.coefficients), Buffer<double>(problem.equations(), 0.0)},
               "non-negative least squares");
}

}  // namespace

std::optional<Recovery> SolveConvex(const Model& model, const Problem& problem, Hints hints,
                                    Monitor& monitor, Workspace& workspace) {
  // An infinite weight takes a column out. Solvers see a column of zeros, at an ordinary weight.
  Problem judged = problem;
  Problem solved = problem;
  OperatorPtr masked;
  std::vector<double> finite_weights(problem.penalty.weights.begin(),
                                     problem.penalty.weights.end());
  if (std::ranges::any_of(finite_weights, [](double weight) { return std::isinf(weight); })) {
    std::vector<double> kept(finite_weights.size());
    std::ranges::transform(finite_weights, kept.begin(),
                           [](double weight) { return std::isinf(weight) ? 0 : 1; });
    std::ranges::replace(finite_weights, std::numeric_limits<double>::infinity(),
                         problem.penalty.LeastWeight());
    Buffer<double> per_entry(problem.op->domain().size, 1.0);
    ScaleEntries(per_entry, kept, per_entry);
    masked = ScaleColumns(model.dictionary, {per_entry.begin(), per_entry.end()});
    judged.op = solved.op = masked.get();
    solved.penalty.weights = finite_weights;
  }

  Judge judge(model, judged, monitor, workspace);
  Chain(solved, judge, monitor, workspace).Run(hints);
  if (!judge.has_answer()) judge.Submit(Iterate::Zero(problem), "zero");
  if (problem.penalty.nonnegative && problem.lambda == 0 && !judge.converged() &&
      !monitor.Interrupted()) {
    CheckNonnegativeReach(model, solved, judge, monitor, workspace);
  }
  if (monitor.cancelled()) return std::nullopt;

  const bool converged = judge.converged();
  Recovery answer = judge.TakeBest();
  answer.report.lambda = problem.lambda;
  if (!converged && judge.least_residual()) {
    answer.report.termination = Termination::kInfeasible;
    answer.report.least_residual = *judge.least_residual();
  } else if (!converged) {
    answer.report.termination = monitor.limit_reached().value_or(Termination::kStalled);
  }
  return answer;
}

}  // namespace lacuna
