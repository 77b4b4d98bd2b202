#include "core/recover/paths/cross_validation.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/linalg/vectors.h"
#include "core/recover/paths/convex.h"
#include "core/recover/paths/folds.h"
#include "core/recover/paths/penalties.h"

namespace lacuna {
namespace {

// Errors within this share of each other count as level.
constexpr double kLevel = 0.01;

// The walk takes this many penalties a decade, and goes on for a decade past the best. A rise in
// the first decades may be chance, so it does not end there.
constexpr int kStepsPerDecade = 4;
constexpr int kLeastWalk = 2 * kStepsPerDecade;
constexpr int kLongestWalk = 30 * kStepsPerDecade;
constexpr double kWalkTolerance = 1e-4;
constexpr double kSteadyTolerance = 1e-3;
// Once the rows that are fitted have this share of the held-out error, a lower penalty changes
// little.
constexpr double kSaturated = 0.03;
// With this many rows a curve has no dips by chance, and low penalties are dear, so it ends sooner.
constexpr Index kSteadyRows = 1000;
constexpr double kSteadySaturated = 0.15;
constexpr double kNoError = 1e-7;    // Of the first error.
constexpr double kNoPenalty = 1e-6;  // Of that at which noise would bring every column in.
constexpr Index kManyEntries = 10;

// The bracket starts at these shares of the penalty that gives zero, and moves by a constant ratio.
// Near that penalty total variation is very slow, and far below it l1 is.
constexpr double kFirstShareWithTransforms = 3e-4;
constexpr double kFirstShare = 3e-3;
constexpr double kRatio = 3;
constexpr int kLongestDescent = 8;
// A picture's held-out error has settled long before its gap is small.
constexpr double kLargeTolerance = 0.1;
constexpr double kSmallTolerance = 0.02;

class PenaltySearch {
 public:
  PenaltySearch(const PosedProblem& posed, const CrossValidatedFit& fit, const TopOfPath& top,
                double tolerance, Monitor& monitor, Workspace& workspace)
      : posed_(posed),
        top_(top.lambda),
        tolerance_(tolerance),
        folds_(posed, fit, IsWalked(posed) ? top.answer : Iterate(), monitor, workspace) {}

  // Regressions are solved quickly from one penalty to the next, and their curves may have several
  // dips. So they are walked from the top, while pictures are bracketed in few steps.
  static bool IsWalked(const PosedProblem& posed) {
    return std::ranges::none_of(posed.problem().terms,
                                [](const Term& term) { return term.transform != nullptr; }) &&
           (!IsLarge(posed) || posed.given().single.dictionary->sizes() != nullptr);
  }

  // Each returns false if it was cut short.
  bool TryAll(const std::vector<double>& penalties) {
    const double tolerance = IsWalked(posed_) ? kWalkTolerance : kSmallTolerance;
    return std::ranges::all_of(penalties,
                               [&](double lambda) { return Try(lambda, tolerance).has_value(); });
  }

  bool Walk() {
    const double weakest = WeakestColumn();
    const bool is_steady = posed_.kept_rows() >= kSteadyRows;
    const Index entries = posed_.given().single.outline.unknown.size;
    for (int step = 0; step <= kLongestWalk; ++step) {
      const double lambda = top_ * std::pow(10.0, -1.0 * step / kStepsPerDecade);
      const std::optional<Folds::Trial> trial =
          Try(lambda, is_steady ? kSteadyTolerance : kWalkTolerance);
      if (!trial) return false;
      const double error = trial->point.held_out_error;
      if (error <= kNoError * path_[0].held_out_error) break;
      if (step < kLeastWalk) continue;
      const double earlier_best =
          std::ranges::min(std::span(path_).first(step - kStepsPerDecade + 1), {},
                           &PathPoint::held_out_error)
              .held_out_error;
      const bool has_turned = path_[step - 1].held_out_error > best_.held_out_error &&
                              error > path_[step - 1].held_out_error &&
                              error > (1 + kLevel) * best_.held_out_error;
      const bool gains = best_.held_out_error < (1 - kLevel) * earlier_best;
      if (gains && (!has_turned || !is_steady)) continue;
      // A turn, or no gain for a decade, may only mean that the columns which matter are yet to
      // enter: because their units are far smaller, or because all columns share one large part.
      const double entering = weakest * trial->training_error;
      const bool many_entered =
          trial->support >= std::min(2 * best_support_ + kManyEntries, entries);
      const double saturated = is_steady ? kSteadySaturated : kSaturated;
      if ((lambda < entering && many_entered) || lambda < kNoPenalty * entering ||
          trial->training_error < saturated * error)
        break;
    }
    return true;
  }

  bool Bracket() {
    const bool is_l1 = posed_.problem().own_groups() != nullptr;
    const double tolerance = is_l1             ? kSteadyTolerance
                             : IsLarge(posed_) ? kLargeTolerance
                                               : kSmallTolerance;
    const double first = top_ * (is_l1 ? kFirstShare : kFirstShareWithTransforms);
    if (!Try(first, tolerance)) return false;
    std::vector<Iterate> first_answers = folds_.answers();
    for (int step = 1; step <= kLongestDescent; ++step) {
      const double earlier = best_.held_out_error;
      if (!Try(first / std::pow(kRatio, step), tolerance)) return false;
      if (best_.held_out_error >= (1 - kLevel) * earlier) break;
    }
    folds_.StartAt(std::move(first_answers));
    for (double error = path_[0].held_out_error, lambda = first;
         error <= (1 + kLevel) * best_.held_out_error && lambda * kRatio < top_;) {
      lambda *= kRatio;
      const std::optional<Folds::Trial> trial = Try(lambda, tolerance);
      if (!trial) return false;
      error = trial->point.held_out_error;
    }
    return true;
  }

  // By falling penalty.
  std::vector<PathPoint> Path() const {
    std::vector<PathPoint> path = path_;
    std::ranges::sort(path, std::greater<>(), &PathPoint::lambda);
    return path;
  }

  bool has_best() const { return !path_.empty(); }
  const PathPoint& best() const { return best_; }
  const Iterate& best_answer() const { return best_answer_; }

 private:
  std::optional<Folds::Trial> Try(double lambda, double tolerance) {
    const std::optional<Folds::Trial> trial = folds_.Try(lambda, std::max(tolerance, tolerance_));
    if (!trial) return trial;
    if (path_.empty() || trial->point.held_out_error < best_.held_out_error) {
      best_ = trial->point;
      best_support_ = trial->support;
      best_answer_ = folds_.first_answer();
    }
    path_.push_back(trial->point);
    return trial;
  }

  // The penalty at which noise of the measurements' own size would bring in the column that is
  // smallest for its weight. Columns of unknown sizes are taken as alike.
  double WeakestColumn() const {
    const Problem& problem = posed_.problem();
    const EntrySizes* sizes = problem.op->sizes() != nullptr
                                  ? problem.op->sizes()
                                  : posed_.given().single.dictionary->sizes();
    const Groups* groups = problem.own_groups();
    double weakest = std::numeric_limits<double>::infinity();
    const Index count = sizes != nullptr ? std::ssize(sizes->columns) : 0;
    for (Index j = 0; j < count; ++j) {
      const double weight =
          problem.terms[0].weight * (groups != nullptr ? groups->weight(j, count) : 1);
      if (sizes->columns[j] > 0 && weight > 0)
        weakest = std::min(weakest, sizes->columns[j] / weight);
    }
    return std::isinf(weakest) ? top_ : weakest * Norm(problem.y) / std::sqrt(posed_.kept_rows());
  }

  const PosedProblem& posed_;
  double top_;
  double tolerance_;
  Folds folds_;
  std::vector<PathPoint> path_;  // In the order tried.
  PathPoint best_;
  Index best_support_ = 0;
  Iterate best_answer_;
};

// The lowest point of the parabola through the best point and its neighbours, in the logarithms.
double Vertex(const std::vector<PathPoint>& path, const PathPoint& best) {
  const auto place = std::ranges::find(path, best.lambda, &PathPoint::lambda);
  if (place == path.begin() || place + 1 == path.end()) return best.lambda;
  const double above = std::log(place[-1].held_out_error / best.held_out_error);
  const double below = std::log(place[1].held_out_error / best.held_out_error);
  const double steps = (below - above) / (2 * (below + above));
  return std::isfinite(steps) ? best.lambda * std::pow(kRatio, steps) : best.lambda;
}

double WithinOneStandardError(const std::vector<PathPoint>& path, const PathPoint& best) {
  const double most = best.held_out_error + best.standard_error.value_or(0);
  return std::ranges::find_if(
             path, [most](const PathPoint& point) { return point.held_out_error <= most; })
      ->lambda;
}

struct Choice {
  double lambda = 1;
  std::vector<PathPoint> path = {};
  Iterate start = {};
  bool complete = true;
};

Choice Choose(const PosedProblem& posed, const CrossValidatedFit& fit, double tolerance,
              Monitor& monitor, Workspace& workspace) {
  TopOfPath top = FindTopOfPath(posed.problem(), monitor, workspace);
  const bool listed = fit.candidates.size() > 0;
  if (!std::isnormal(top.lambda) && !listed) return {.start = std::move(top.answer)};
  PenaltySearch search(posed, fit, top, tolerance, monitor, workspace);
  const bool brackets = !listed && !PenaltySearch::IsWalked(posed);
  const bool complete = listed     ? search.TryAll(Penalties(fit.candidates, top, posed.scale()))
                        : brackets ? search.Bracket()
                                   : search.Walk();
  if (!search.has_best())
    return {.lambda = std::isnormal(top.lambda) ? top.lambda : 1,
            .start = std::move(top.answer),
            .complete = false};
  Choice choice{search.best().lambda, search.Path(), search.best_answer(), complete};
  if (fit.one_standard_error) {
    choice.lambda = WithinOneStandardError(choice.path, search.best());
  } else if (brackets) {
    choice.lambda = Vertex(choice.path, search.best());
  }
  return choice;
}

}  // namespace

std::optional<Judgement> SolveCrossValidated(const PosedProblem& posed,
                                             const CrossValidatedFit& fit, double tolerance,
                                             const Iterate* start, Monitor& monitor,
                                             Workspace& workspace) {
  Choice choice = Choose(posed, fit, tolerance, monitor, workspace);
  if (monitor.cancelled()) return std::nullopt;
  const std::optional<Termination> cut = choice.complete ? std::nullopt : monitor.limit_reached();
  monitor.RenewIterations();
  monitor.RenewTime();
  Problem problem = AtPenalty(posed.problem(), choice.lambda);
  problem.tolerance = tolerance;
  std::optional<Judgement> answer =
      SolveConvex(problem, {.start = start != nullptr ? start : &choice.start}, monitor, workspace);
  if (!answer) return answer;
  answer->report.path = std::move(choice.path);
  if (!cut) return answer;
  answer->report.termination = *cut;
  answer->report.warnings.push_back(
      absl::StrCat("the search for lambda was cut short after ", answer->report.path.size(),
                   " penalties, so a better one may exist; raise ",
                   cut == Termination::kTimeLimit ? "`time_limit`" : "`max_iterations`"));
  return answer;
}

}  // namespace lacuna
