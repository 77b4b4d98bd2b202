#include "core/recover/l1/coordinate_descent.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/columns.h"
#include "core/recover/l1/lasso_block.h"
#include "core/recover/splitting/pace.h"

namespace lacuna {
namespace {

constexpr std::string_view kMethod = "coordinate descent";
constexpr double kInfinity = std::numeric_limits<double>::infinity();

constexpr double kFirstGoal = 0.9;  // Of the tolerance: the judge's figures differ a little.
constexpr int kMostRefusals = 3;

// While columns outside the working set still want to enter, its gap need only fall to this share
// of the whole gap.
constexpr double kInnerShare = 0.03;

constexpr double kExactGap = 1e-12;
constexpr double kFreeWork = 2e5;  // Tens of microseconds.

constexpr int kSweepsPerCheck = 5;
constexpr double kRoughGap = 1e-2;  // Below this, float products may be what limits the gap.

// Sweeps, and working sets, without a gain before it counts as stalled, at the least.
constexpr int kPatience = 500;
constexpr int kRoundPatience = 50;

// The support at most doubles in a round. Some columns that nearly enter come along.
constexpr Index kLeastGrowth = 50;
constexpr Index kLeastSpare = 16;
constexpr Index kSupportPerSpare = 8;

class Descent {
 public:
  Descent(const Search& search, double budget, Buffer<double>& x)
      : search_(search),
        problem_(search.problem()),
        workspace_(search.workspace()),
        budget_(budget),
        goal_(kFirstGoal * problem_.tolerance),
        x_(x),
        residual_(problem_.equations()),
        correlations_(problem_.unknowns()) {
    const Groups& groups = *problem_.own_groups();
    const Bounds* bounds = problem_.bounds.get();
    const Index count = problem_.unknowns();
    coordinates_.resize(count);
    for (Index j = 0; j < count; ++j) {
      const double weight =
          std::ssize(groups.weights) == count ? groups.weights[j] : groups.weight(j, count);
      coordinates_[j] = {.threshold = problem_.misfit.lambda * problem_.terms[0].weight * weight,
                         .lower = bounds != nullptr ? bounds->lower(j) : -kInfinity,
                         .upper = bounds != nullptr ? bounds->upper(j) : kInfinity};
    }
    x_.resize(count, 0.0);
    Clip(problem_, x_);
  }

  bool Solve() {
    bool arrived = false;  // Whether the last working set was solved to the goal.
    StallWatch watch;
    for (int round = 0;; ++round) {
      Correlate();
      const double gap =
          AssessLasso(coordinates_, x_, correlations_, Dot(residual_, residual_)).gap;
      if (watch.Stalled(gap, round, kRoundPatience)) return Submit();
      exact_ = exact_ || (gap < kRoughGap && gap > last_gap_ / 2);
      last_gap_ = gap;
      const bool complete = Renew();
      if (gap <= goal_ || (complete && arrived)) {
        if (Submit()) return true;
        if (++refusals_ > kMostRefusals) return false;
        exact_ = true;
        goal_ /= 10;
        arrived = false;
        continue;
      }
      const std::optional<double> reached =
          SolveBlock(complete ? goal_ : std::max(goal_, kInnerShare * gap));
      if (!reached) break;
      arrived = *reached <= goal_;
    }
    Correlate();
    return Submit();
  }

 private:
  bool Submit() const {
    Buffer<double> h(residual_.size());
    SetScaled(1 / problem_.misfit.lambda, residual_, h);
    return search_.Submit({x_, std::move(h)}, kMethod);
  }

  // Rough correlations are enough to choose columns by, until they hold the gap up.
  void Correlate() {
    problem_.op->Apply(x_, residual_, workspace_);
    SetScaled(-1, residual_, residual_);
    AddScaled(1, problem_.y, residual_);
    budget_ -= 1.0 * problem_.unknowns() * problem_.equations();
    if (exact_) return problem_.op->ApplyAdjoint(residual_, correlations_, workspace_);
    const double unit = PowerOfTwoNear(Norm(residual_));
    const auto from = workspace_.Borrow<float>(problem_.equations());
    const auto to = workspace_.Borrow<float>(problem_.unknowns());
    SetScaled(1 / unit, residual_, from);
    problem_.op->ApplyAdjoint(from, to, workspace_);
    SetScaled(unit, to, correlations_);
  }

  // Over 1 for a column that wants to enter.
  double Score(Index j) const {
    const Coordinate& coordinate = coordinates_[j];
    if (x_[j] != 0 || coordinate.threshold == 0) return kInfinity;
    const bool blocked = (correlations_[j] < 0 ? coordinate.lower : coordinate.upper) == 0;
    const double score = std::abs(correlations_[j]) / coordinate.threshold;
    return blocked || std::isnan(score) ? 0 : score;
  }

  // Chooses the working set, and returns whether the last one held every column that wants to
  // enter.
  bool Renew() {
    std::vector<double> scores(x_.size());
    for (Index j = 0; j < std::ssize(scores); ++j) scores[j] = Score(j);
    const Index support = std::ranges::count(scores, kInfinity);
    const Index wanting = std::ranges::count_if(scores, [](double score) { return score > 1; });
    const bool complete =
        wanting == std::ranges::count_if(entries_, [&](Index j) { return scores[j] > 1; });
    const Index count = std::min(std::min(wanting, support + std::max(support, kLeastGrowth)) +
                                     kLeastSpare + support / kSupportPerSpare,
                                 std::ssize(scores));
    std::vector<double> ranked = scores;
    std::ranges::nth_element(ranked, ranked.begin() + count - 1, std::greater<>());
    const double least = std::max(ranked[count - 1], std::numeric_limits<double>::min());
    entries_.clear();
    for (Index j = 0; j < std::ssize(scores); ++j) {
      if (scores[j] >= least) entries_.push_back(j);
    }
    return complete;
  }

  // Returns the gap on the working set, or nothing if it must stop. Newton steps get as much work
  // as the sweeps, so whichever is the better method costs at most twice its own time.
  std::optional<double> SolveBlock(double goal) {
    Monitor& monitor = search_.monitor();
    LassoBlock block(*problem_.op->Columns(entries_, workspace_), problem_.y,
                     Gathered<Coordinate>(coordinates_, entries_), Gathered<double>(x_, entries_));
    const auto scatter = [&] {
      ScatterGroups<double>(block.x(), entries_, 1, x_);
      return x_;
    };
    StallWatch watch;
    for (int sweep = 1;; ++sweep) {
      block.Sweep();
      monitor.CountPasses(2.0 * entries_.size() / x_.size());
      credit_ += block.SweepWork();
      budget_ -= block.SweepWork();
      const bool checks = sweep % kSweepsPerCheck == 1;
      if (checks) {
        estimate_ = block.Assess();
        estimate_.objective /= problem_.misfit.lambda;
      }
      const bool stops = !search_.Continue(estimate_, scatter) || budget_ < 0 ||
                         watch.Stalled(estimate_.gap, sweep, kPatience);
      if (stops || (checks && estimate_.gap <= goal)) {
        // Where it is affordable, a last Newton step makes the answer exact and not merely close.
        if (!stops && goal <= goal_ && estimate_.gap > kExactGap &&
            credit_ + kFreeWork >= block.NewtonWork()) {
          credit_ -= block.Newton(monitor);
          estimate_.gap = block.Assess().gap;
          if (estimate_.gap > goal) continue;
        }
        scatter();
        return stops ? std::nullopt : std::optional(estimate_.gap);
      }
      if (sweep % kSweepsPerCheck != 0) continue;
      if (credit_ >= block.NewtonWork()) {
        credit_ -= block.Newton(monitor);
      } else {
        block.Extrapolate();
      }
    }
  }

  const Search& search_;
  const Problem& problem_;
  Workspace& workspace_;
  double budget_;
  double goal_;
  double credit_ = 0;  // The work that Newton steps may spend.
  int refusals_ = 0;
  bool exact_ = false;
  double last_gap_ = 1;
  Estimate estimate_;
  std::vector<Coordinate> coordinates_;
  std::vector<Index> entries_;
  Buffer<double>& x_;
  Buffer<double> residual_;
  Buffer<double> correlations_;
};

}  // namespace

bool SuitsCoordinateDescent(const Search& search) {
  const Problem& problem = search.problem();
  const Groups* groups = problem.own_groups();
  if (!problem.misfit.penalised() || groups == nullptr || groups->width != 1) return false;
  // Gathering columns from the rows of a dense matrix beyond the cache costs more than the
  // splitting solver's whole run on their 16-bit copies. But that has no working sets once there is
  // a ridge.
  constexpr double kMostDenseEntries = 1 << 21;
  const std::optional<StoredColumns> kind = problem.op->Columns({}, search.workspace());
  return kind && (!kind->dense || kind->height < problem.equations() ||
                  1.0 * kind->height * problem.unknowns() <= kMostDenseEntries);
}

bool SolveByCoordinateDescent(const Search& search, double budget, Buffer<double>& x) {
  return Descent(search, budget, x).Solve();
}

}  // namespace lacuna
