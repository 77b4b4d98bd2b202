#include "core/recover/l1/coordinate_descent.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <string_view>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/recover/l1/lasso_block.h"
#include "core/recover/splitting/pace.h"

namespace lacuna {
namespace {

constexpr std::string_view kMethod = "coordinate descent";

constexpr double kFirstGoal = 0.9;  // Of the tolerance: the judge's figures differ a little.
constexpr int kMostRefusals = 3;

// While columns outside the working set still want to enter, its gap need only fall to the first
// share of the whole gap, or to the second if some of those have been left out again.
constexpr double kInnerShare = 0.01;
constexpr double kCrowdedShare = 0.3;

constexpr double kExactGap = 1e-12;
constexpr double kFreeWork = 2e5;  // Tens of microseconds.

constexpr int kSweepsPerCheck = 5;
// Near a predicted answer the signs are right after two sweeps, and a Newton step that costs up to
// so many of them ends the matter.
constexpr int kSweepsPerEagerStep = 2;
constexpr double kCheapNewton = 30;
constexpr double kRoughGap = 1e-2;  // Below this, float products may be what limits the gap.

// Sweeps, and working sets, without a gain before it counts as stalled, at the least.
constexpr int kPatience = 500;
constexpr int kRoundPatience = 50;

constexpr Index kTall = 2;  // Rows for each column, from which on the Gram matrix pays.
// Up to this many columns, their whole Gram matrix costs less than a path's passes over the rows.
constexpr Index kMostWholeGram = 2048;
constexpr double kLongestPrediction = 1.5;  // Times the last change of the penalty.

// Of the first working sets. Each column of a tall one costs a product with all the others.
constexpr Index kLeastGrowth = 100;
constexpr Index kLeastTallGrowth = 24;

bool IsTall(const StoredColumns& kind, const Problem& problem) {
  return kind.dense && kind.height >= kTall * problem.unknowns();
}

}  // namespace

// The work at one penalty.
class CoordinateDescent::Attempt {
 public:
  Attempt(CoordinateDescent& descent, const Search& search, double budget)
      : own_(descent),
        search_(search),
        problem_(descent.problem_),
        workspace_(search.workspace()),
        budget_(budget),
        goal_(kFirstGoal * problem_.tolerance),
        exact_(descent.is_sparse_ || descent.gram_) {}

  bool Solve() {
    Correlate();
    if (!FollowPath()) return Submit();
    StallWatch watch;
    double last_gap = 1;
    for (int round = 0;; ++round) {
      Correlate();
      const ColumnChooser::Choice choice =
          own_.chooser_.Choose(own_.x_, own_.correlations_, own_.squared_residual_);
      if (watch.Stalled(choice.gap, round, kRoundPatience)) return Submit();
      exact_ = exact_ || (choice.gap < kRoughGap && choice.gap > last_gap / 2);
      last_gap = choice.gap;
      if (choice.gap <= goal_ || choice.entries.empty() || (choice.had_all && arrived_)) {
        if (Submit()) return true;
        if (++refusals_ > kMostRefusals) return false;
        Tighten();
        continue;
      }
      const double share = choice.leaves_some ? kCrowdedShare : kInnerShare;
      const bool finishes = choice.had_all || own_.gram_;
      if (!SolveBlock(choice.entries, finishes ? goal_ : std::max(goal_, share * choice.gap)))
        return Submit();
      // On a tall matrix a check costs as much as the judge's own, so a likely answer goes
      // unchecked.
      if (own_.gram_ && !own_.on_path_ && arrived_ && !choice.leaves_some && Submit()) return true;
    }
  }

 private:
  bool Submit() const {
    if (!own_.has_residual_) return search_.SubmitWithResidual(own_.x_, kMethod);
    Buffer<double> h(own_.residual_.size());
    SetScaled(1 / problem_.misfit.lambda, own_.residual_, h);
    return search_.Submit({own_.x_, std::move(h)}, kMethod);
  }

  void Tighten() {
    exact_ = true;
    goal_ /= 10;
    arrived_ = own_.has_correlations_ = false;
    if (refusals_ > 1) own_.chooser_.AdmitTwins();
  }

  // Rough correlations are enough to choose columns by, until they hold the gap up.
  void Correlate() {
    if (std::exchange(own_.has_correlations_, true)) return;
    Buffer<double>& residual = own_.residual_;
    problem_.op->Residual(own_.x_, problem_.y, residual, workspace_);
    own_.has_residual_ = true;
    own_.squared_residual_ = Dot(residual, residual);
    budget_ -= 1.0 * problem_.unknowns() * problem_.equations();
    if (exact_) return problem_.op->ApplyAdjoint(residual, own_.correlations_, workspace_);
    const double unit = PowerOfTwoNear(Norm(residual));
    const auto from = workspace_.Borrow<float>(problem_.equations());
    const auto to = workspace_.Borrow<float>(problem_.unknowns());
    SetScaled(1 / unit, residual, from);
    problem_.op->ApplyAdjoint(from, to, workspace_);
    SetScaled(unit, to, own_.correlations_);
  }

  // While the support stays the same, the answer and its correlations are linear in the penalty. So
  // the last two answers tell where to start, and which columns are about to enter. Returns false
  // if it must stop.
  bool FollowPath() {
    if (own_.solved_at_ == 0) return true;
    Waypoint earlier = std::exchange(own_.before_, {own_.solved_at_, own_.x_, own_.correlations_});
    const double ratio =
        (problem_.misfit.lambda - own_.solved_at_) / (own_.solved_at_ - earlier.lambda);
    const bool is_near = earlier.lambda != 0 && ratio > 0 && ratio <= kLongestPrediction;
    if (!is_near) return true;
    Buffer<double>& foreseen = earlier.correlations;
    for (Index j = 0; j < std::ssize(foreseen); ++j)
      foreseen[j] = own_.correlations_[j] + ratio * (own_.correlations_[j] - foreseen[j]);
    const ColumnChooser::Choice choice =
        own_.chooser_.Choose(own_.x_, foreseen, own_.squared_residual_);
    if (choice.entries.empty() || choice.leaves_some) return true;
    predicted_ = true;
    return SolveBlock(choice.entries, goal_, [&](Index j) {
      const double value = own_.x_[j] + ratio * (own_.x_[j] - earlier.x[j]);
      return value * own_.x_[j] > 0 ? value : 0;
    });
  }

  std::unique_ptr<BlockResidual> ResidualOf(std::vector<Index>& entries) {
    if (!own_.gram_) {
      return ResidualOfColumns(*problem_.op->Columns({entries}, workspace_), problem_.y,
                               Gathered<double>(own_.x_, entries));
    }
    if (own_.on_path_ && problem_.unknowns() <= kMostWholeGram)
      entries = Counting(problem_.unknowns());
    own_.gram_->Include(*problem_.op, entries, workspace_);
    entries = own_.gram_->entries();
    return own_.gram_->Residual(own_.correlations_, own_.squared_residual_);
  }

  // Returns false if it must stop.
  bool SolveBlock(std::vector<Index> entries, double goal,
                  const std::function<double(Index)>& prediction = nullptr) {
    std::unique_ptr<BlockResidual> residual = ResidualOf(entries);
    const BlockResidual& kept = *residual;
    LassoBlock block(std::move(residual), own_.chooser_.Coordinates(entries),
                     Gathered<double>(own_.x_, entries));
    if (prediction) {
      std::vector<double> start(entries.size());
      std::ranges::transform(entries, start.begin(), prediction);
      block.TakeIfBetter(std::move(start));
    }
    const auto scatter = [&](std::span<const double> values, Buffer<double>& whole) {
      for (Index i = 0; i < std::ssize(entries); ++i) whole[entries[i]] = values[i];
    };
    const bool goes_on = Descend(block, goal, [&] {
      scatter(block.x(), own_.x_);
      return own_.x_;
    });
    scatter(block.x(), own_.x_);
    arrived_ = estimate_.gap <= goal_;
    own_.has_residual_ = false;
    own_.has_correlations_ = own_.gram_ && entries.size() == own_.x_.size() && refusals_ == 0;
    if (own_.has_correlations_) {
      scatter(block.Correlations(), own_.correlations_);
      own_.squared_residual_ = kept.SquaredNorm();
    }
    return goes_on;
  }

  // Newton steps get as much work as the sweeps, so whichever is the better method costs at most
  // twice its own time.
  bool Descend(LassoBlock& block, double goal, absl::FunctionRef<Buffer<double>()> whole_x) {
    Monitor& monitor = search_.monitor();
    const bool eager = predicted_ && block.NewtonWork() <= kCheapNewton * block.SweepWork();
    const int period = eager ? kSweepsPerEagerStep : kSweepsPerCheck;
    double credit = 0;  // The work that Newton steps may spend.
    StallWatch watch;
    for (int sweep = 1;; ++sweep) {
      block.Sweep();
      if (!own_.gram_) monitor.CountPasses(2.0 * block.x().size() / own_.x_.size());
      credit += block.SweepWork();
      budget_ -= block.SweepWork();
      const bool checks = sweep % period == 1;
      if (checks) {
        estimate_ = block.Assess();
        estimate_.objective /= problem_.misfit.lambda;
      }
      if (!search_.Continue(estimate_, whole_x) || budget_ < 0 ||
          watch.Stalled(estimate_.gap, sweep, kPatience))
        return false;
      if (checks && estimate_.gap <= goal) {
        // Where it is affordable, a last Newton step makes the answer exact and not merely close.
        if (goal > goal_ || estimate_.gap <= kExactGap || credit + kFreeWork < block.NewtonWork())
          return true;
        credit -= block.Newton(monitor);
        estimate_.gap = block.Assess().gap;
        if (estimate_.gap <= goal) return true;
      } else if (sweep % period == 0) {
        const double work = block.NewtonWork();
        if (credit >= work || (eager && std::isfinite(work))) {
          credit -= block.Newton(monitor);
        } else {
          block.Extrapolate();
        }
      }
    }
  }

  CoordinateDescent& own_;
  const Search& search_;
  const Problem& problem_;
  Workspace& workspace_;
  double budget_;
  double goal_;
  bool exact_;
  bool predicted_ = false;
  bool arrived_ = false;  // Whether the last working set was solved to the goal.
  int refusals_ = 0;
  Estimate estimate_;
};

bool CoordinateDescent::Suits(const Search& search) {
  const Problem& problem = search.problem();
  const Groups* groups = problem.own_groups();
  if (!problem.misfit.penalised() || groups == nullptr || groups->width != 1) return false;
  // On a wide dense matrix beyond the cache, gathering columns costs more than the splitting
  // solver's whole run on their 16-bit copies. But that has no working sets once there is a ridge.
  const std::optional<StoredColumns> kind = problem.op->Columns({}, search.workspace());
  return kind && (!kind->dense || IsTall(*kind, problem) || kind->height < problem.equations() ||
                  1.0 * kind->height * problem.unknowns() <= kCachedEntries);
}

CoordinateDescent::CoordinateDescent(const Search& search, bool on_path)
    : problem_(search.problem()),
      on_path_(on_path),
      is_sparse_(!problem_.op->Columns({}, search.workspace())->dense),
      gram_(IsTall(*problem_.op->Columns({}, search.workspace()), problem_)
                ? std::optional<GrowingGram>(std::in_place)
                : std::nullopt),
      chooser_(problem_, is_sparse_, gram_ ? kLeastTallGrowth : kLeastGrowth, search.workspace()),
      residual_(problem_.equations()),
      correlations_(problem_.unknowns()) {}

void CoordinateDescent::StartAt(Buffer<double> x) {
  x_ = std::move(x);
  x_.resize(problem_.unknowns(), 0.0);
  Clip(problem_, x_);
  has_residual_ = has_correlations_ = false;
  solved_at_ = before_.lambda = 0;
}

bool CoordinateDescent::Solve(const Search& search, double budget) {
  const bool solved = Attempt(*this, search, budget).Solve();
  solved_at_ = solved ? problem_.misfit.lambda : 0;
  return solved;
}

}  // namespace lacuna
