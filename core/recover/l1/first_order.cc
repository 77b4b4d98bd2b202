#include "core/recover/l1/first_order.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "core/recover/greedy/subproblem.h"
#include "core/recover/l1/support_finish.h"
#include "core/recover/l1/working_set.h"
#include "core/recover/proof/support.h"

namespace lacuna {
namespace {

constexpr std::string_view kFinishedMethod = "primal-dual, support finish";

// The support is worth trying from this gap on, if it is under this share of the equations.
constexpr double kFinishingGap = 3e-2;
constexpr double kFinishingSupport = 0.7;

// The norm is estimated again once the working set has shrunk or grown by these factors.
constexpr double kShrunk = 0.7;
constexpr double kGrown = 1.5;

// Steps before the first check of a working set. It costs a pass over all columns, and should be a
// modest share of the work.
constexpr Index kLeastInterval = 5;
constexpr Index kMostInterval = 50;

// The support of a sparse answer is crowded too at first, so it is judged only after a while.
constexpr int kCrowdingInterval = 250;
constexpr int kLongRun = 1000;
constexpr double kSettledGap = 1e-3;

class FirstOrder final : public SplittingSolver {
 public:
  FirstOrder(const Search& search, SplittingPlan plan)
      : SplittingSolver(search, std::move(plan)),
        problem_(search.l1()),
        workspace_(search.workspace()),
        finishes_(SuitsSupportFinish(problem_)),
        restricts_(RestrictsCheaply(*problem_.op, 1) &&
                   problem_.width() == Width(problem_.field())) {
    if (restricts_) AvoidFloat();  // Its vectors are short, so float would gain nothing.
  }

 private:
  const Problem& Select(Iterate& iterate) override {
    if (!restricts_) return SplittingSolver::Select(iterate);
    if (pace().iterations() == 0) {
      renewed_ =
          iterate.h.empty()
              ? FirstWorkingSet(problem_, workspace_)
              : RenewWorkingSet(problem_, iterate, {}, workspace_).value_or(std::vector<Index>());
    }
    std::vector<Index> entries = *std::exchange(renewed_, std::nullopt);
    part_ = entries.empty() ? nullptr : std::make_unique<Subproblem>(problem_, std::move(entries));
    const L1Problem& active = part_ ? part_->problem() : problem_;
    const double growth = static_cast<double>(active.entries()) / measured_entries_;
    if (growth < kShrunk || growth > kGrown) {
      pace().spectrum = EstimateSpectrum(*active.op, search().monitor(), workspace_);
      pace().stretch = pace().spectrum.stretch;
      measured_entries_ = active.entries();
    }
    check_interval_ =
        std::clamp(problem_.entries() / active.entries(), kLeastInterval, kMostInterval);
    next_check_ = pace().iterations() + check_interval_;
    if (part_ && !iterate.x.empty()) iterate.x = part_->Gather(iterate.x);
    return active_ = AsGeneral(active);
  }

  Buffer<double> Expand(Buffer<double> x) const override {
    if (!part_) return x;
    Buffer<double> whole(problem_.unknowns());
    part_->Scatter(x, whole);
    return whole;
  }

  Outcome Inspect(const Estimate& estimate, bool arrived) override {
    const int steps = pace().iterations();
    if (steps % kCrowdingInterval == 0) WarnIfCrowded(estimate);
    if (restricts_ && (steps >= next_check_ || (arrived && !trusted_)) && Renew())
      return Outcome::kRenewed;
    if (arrived || !finishes_ || steps < next_finish_ || estimate.gap >= kFinishingGap)
      return Outcome::kGoing;
    if (iteration().CountSupport() * problem_.width() >= kFinishingSupport * problem_.equations()) {
      next_finish_ = steps + 1 + steps / 50;
      return Outcome::kGoing;
    }
    next_finish_ = 2 * steps + 20;
    return FinishOnSupport(search(), Current(), kFinishedMethod) ? Outcome::kSettled
                                                                 : Outcome::kGoing;
  }

  void OnRefusal() override { trusted_ = false; }  // A missing column may be to blame.

  void WarnIfCrowded(const Estimate& estimate) {
    if (problem_.misfit.exact() &&
        (estimate.gap < kSettledGap || pace().iterations() >= kLongRun) &&
        IsCrowded(iteration().CountSupport(), problem_.width(), problem_.equations(),
                  problem_.unknowns()))
      search().monitor().Warn(kCrowdedWarning);
  }

  bool Renew() {
    renewed_ = RenewWorkingSet(problem_, Current(),
                               part_ ? part_->entries() : std::span<const Index>(), workspace_);
    Spend(1.0 * problem_.unknowns() * problem_.equations());
    trusted_ = !renewed_;
    check_interval_ *= 3;
    next_check_ = pace().iterations() + check_interval_;
    return renewed_.has_value();
  }

  const L1Problem& problem_;
  Workspace& workspace_;
  const bool finishes_;
  const bool restricts_;
  std::unique_ptr<Subproblem> part_;
  Problem active_;
  std::optional<std::vector<Index>> renewed_;
  double measured_entries_ = 0;  // When the stretch was last estimated.
  bool trusted_ = true;          // Whether the last check found no column missing.
  Index check_interval_ = 0;
  Index next_check_ = 0;
  int next_finish_ = 0;
};

}  // namespace

bool SolveByFirstOrder(const Search& search, SplittingPlan plan) {
  return FirstOrder(search, std::move(plan)).Solve();
}

}  // namespace lacuna
