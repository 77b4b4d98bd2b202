#include "core/recover/paths/lambda_path.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/random.h"
#include "core/linalg/vectors.h"
#include "core/operators/algebra/scaling.h"
#include "core/recover/paths/convex.h"
#include "core/recover/proof/dual_repair.h"

namespace lacuna {
namespace {

constexpr Index kFolds = 5;
constexpr Index kAmpleRows = 1000;  // With this many held out, one fold is evidence enough.
constexpr int kStepsPerDecade = 4;
constexpr int kDecades = 6;
constexpr int kStepsPastBest = 3;
constexpr double kPathTolerance = 1e-3;
constexpr double kAnalysisPathTolerance = 3e-2;  // These gaps overstate the error of x by far.

// The smallest lambda at which nothing that the penalty counts is worth having, or a bound on it.
double LargestLambda(const Problem& problem, Workspace& workspace) {
  Buffer<double> correlations(problem.unknowns());
  problem.op->ApplyAdjoint(problem.y, correlations, workspace);
  Multipliers<double> multipliers;
  multipliers.p.resize(problem.terms.size());
  for (Index j = 0; j < std::ssize(problem.terms); ++j)
    multipliers.p[j].assign(problem.terms[j].reals(problem.unknowns()), 0.0);
  return Repair<double>(problem, correlations, multipliers, workspace);
}

// The problem with some measurements held out.
class Fold {
 public:
  Fold(const Problem& whole, std::vector<double> kept)
      : whole_(whole), op_(ScaleRows(whole.op, kept)), y_(whole.y.size()), kept_(std::move(kept)) {
    ScaleEntries(whole.y, kept_, y_);
  }

  // Solves from the previous answer, and returns the squared error on what was held out.
  std::optional<double> Validate(double lambda, Monitor& monitor, Workspace& workspace) {
    Problem problem = whole_;
    problem.op = op_;
    problem.factored_op = nullptr;
    problem.y = y_;
    // The misfit grows with the number of rows, and the penalty must keep up to mean the same.
    problem.misfit.lambda =
        lambda * std::accumulate(kept_.begin(), kept_.end(), 0.0) / std::ssize(kept_);
    problem.tolerance =
        std::max(problem.tolerance,
                 problem.own_groups() == nullptr ? kAnalysisPathTolerance : kPathTolerance);
    answer_ = SolveConvex(problem, {.start = answer()}, monitor, workspace);
    if (!answer_ || monitor.Interrupted()) return std::nullopt;
    Buffer<double> error(y_.size());
    whole_.op->Apply(answer_->iterate.x, error, workspace);
    AddScaled(-1, whole_.y, error);
    const Index width = std::ssize(error) / std::ssize(kept_);
    double squared = 0;
    for (Index i = 0; i < std::ssize(error); ++i)
      squared += kept_[i / width] == 0 ? error[i] * error[i] : 0;
    return squared;
  }

  double HeldOutSquared() const { return Dot(whole_.y, whole_.y) - Dot(y_, y_); }
  const Iterate* answer() const { return answer_ ? &answer_->iterate : nullptr; }

 private:
  const Problem& whole_;
  OperatorPtr op_;
  Buffer<double> y_;
  std::vector<double> kept_;
  std::optional<Judgement> answer_;
};

// Rows are dealt to the folds in an order that depends on their number alone.
std::vector<Fold> MakeFolds(const Problem& problem) {
  const Index rows = problem.op->range().size;
  std::vector<Index> fold_of(rows);
  RandomStream random(0, RandomUse::kSearch);
  for (Index i = 0; i < rows; ++i) {
    const Index other = random.Below(i + 1);
    fold_of[i] = fold_of[other];
    fold_of[other] = i % kFolds;
  }
  std::vector<Fold> folds;
  for (Index fold = 0; fold < (rows >= kFolds * kAmpleRows ? 1 : kFolds); ++fold) {
    std::vector<double> kept(rows);
    std::ranges::transform(fold_of, kept.begin(),
                           [fold](Index owner) { return owner == fold ? 0 : 1; });
    folds.emplace_back(problem, std::move(kept));
  }
  return folds;
}

std::optional<PathPoint> ValidateAll(std::span<Fold> folds, double lambda, Monitor& monitor,
                                     Workspace& workspace) {
  double squared = 0;
  double whole = 0;
  for (Fold& fold : folds) {
    const std::optional<double> error = fold.Validate(lambda, monitor, workspace);
    if (!error) return std::nullopt;
    squared += *error;
    whole += fold.HeldOutSquared();
  }
  return PathPoint{.lambda = lambda, .held_out_error = whole > 0 ? std::sqrt(squared / whole) : 0};
}

}  // namespace

std::optional<Judgement> SolveCrossValidated(Problem problem, const Iterate* given_start,
                                             Monitor& monitor, Workspace& workspace) {
  const double largest = LargestLambda(problem, workspace);
  problem.misfit.lambda = std::isnormal(largest) ? largest : 1;
  std::vector<PathPoint> path;
  std::optional<Iterate> start;
  if (std::isnormal(largest)) {
    std::vector<Fold> folds = MakeFolds(problem);
    // The first decade says little: a rise there is chance, so it does not end the walk.
    for (int step = 0, best = 0; step <= kDecades * kStepsPerDecade; ++step) {
      const std::optional<PathPoint> point = ValidateAll(
          folds, largest * std::pow(10.0, -1.0 * step / kStepsPerDecade), monitor, workspace);
      if (!point) break;
      path.push_back(*point);
      if (point->held_out_error <= path[best].held_out_error) {
        best = step;
        problem.misfit.lambda = point->lambda;
        start = *folds[0].answer();
      }
      if (step >= std::max(best, kStepsPerDecade) + kStepsPastBest &&
          point->held_out_error > 1.01 * path[best].held_out_error)
        break;
    }
  }
  std::optional<Judgement> answer =
      SolveConvex(problem, {.start = start ? &*start : given_start}, monitor, workspace);
  if (answer) answer->report.path = std::move(path);
  return answer;
}

}  // namespace lacuna
