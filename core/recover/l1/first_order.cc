#include "core/recover/l1/first_order.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/recover/l1/support_finish.h"
#include "core/recover/l1/working_set.h"
#include "core/recover/proof/subproblem.h"
#include "core/recover/splitting/primal_dual.h"

namespace lacuna {
namespace {

constexpr std::string_view kMethod = "primal-dual";
constexpr std::string_view kFinishedMethod = "primal-dual, support finish";
constexpr double kLoosestForDouble = 5e-5;  // Float vectors can prove a looser tolerance.
constexpr double kLeastGap = 1e-15;
constexpr double kStepOverhead = 2e4;  // In products of one matrix entry.

enum class Outcome : std::uint8_t { kGoing, kConverged, kRenewed, kStopped };

class FirstOrder {
 public:
  FirstOrder(const Search& search, Iterate start, double budget)
      : search_(search),
        problem_(search.problem()),
        workspace_(search.workspace()),
        budget_(budget),
        goal_(0.98 * problem_.tolerance),
        finishes_(SuitsSupportFinish(problem_)),
        restricts_(RestrictsCheaply(*problem_.op, 1)),
        iterate_(std::move(start)),
        pace_(!IsNearlyExact(problem_) || problem_.width() > 1) {}

  bool Solve() {
    std::vector<Index> first;
    if (restricts_) {
      first = Norm(iterate_.h) == 0
                  ? FirstWorkingSet(problem_, workspace_)
                  : RenewWorkingSet(problem_, iterate_, {}, workspace_).value_or(first);
    }
    Select(std::move(first));
    Outcome outcome = Outcome::kRenewed;
    if (!restricts_ && problem_.tolerance >= kLoosestForDouble) outcome = Run<float>();
    while (outcome == Outcome::kRenewed) {
      outcome = Run<double>();
      if (outcome == Outcome::kRenewed) Select(*std::exchange(renewed_, std::nullopt));
    }
    return outcome == Outcome::kConverged || search_.Submit(std::move(iterate_), kMethod);
  }

 private:
  const Problem& active() const { return part_ ? part_->problem() : problem_; }

  void Select(std::vector<Index> entries) {
    part_.reset();
    if (!entries.empty()) part_ = std::make_unique<Subproblem>(problem_, std::move(entries));
    const double growth = static_cast<double>(active().entries()) / measured_entries_;
    if (growth < 0.7 || growth > 1.5) {
      pace_.stretch = EstimateStretch(*active().op, workspace_);
      measured_entries_ = active().entries();
    }
    // A check costs one pass over all columns, and should be a modest share of the work.
    check_interval_ = std::clamp<Index>(problem_.entries() / active().entries(), 5, 50);
    next_check_ = pace_.iterations() + check_interval_;
  }

  Iterate Whole(Iterate iterate) const {
    if (!part_) return iterate;
    Buffer<double> x(problem_.unknowns());
    part_->Scatter(iterate.x, x);
    return {std::move(x), std::move(iterate.h)};
  }

  bool WorthFinishing(const Estimate& estimate, Index support_size) const {
    return finishes_ && pace_.iterations() >= next_finish_ && estimate.gap < 3e-2 &&
           support_size * problem_.width() < 0.7 * problem_.equations();
  }

  // Iterates on the current columns, and leaves the last pair in `iterate_` unless it converged.
  template <typename T>
  Outcome Run() {
    if (part_) iterate_.x = part_->Gather(iterate_.x);
    PrimalDual<T> iteration(active(), std::exchange(iterate_, {}), pace_, precise_, workspace_);
    Outcome outcome = Outcome::kGoing;
    while (outcome == Outcome::kGoing) outcome = Step(iteration);
    if (outcome != Outcome::kConverged) iterate_ = Whole(iteration.Current());
    precise_ = iteration.fit().precise();
    return outcome;
  }

  // In float, a stall or a refusal by the judge asks for a new run, which will be in double.
  template <typename T>
  Outcome Step(PrimalDual<T>& iteration) {
    constexpr bool kFloat = std::is_same_v<T, float>;
    constexpr Outcome kStuck = kFloat ? Outcome::kRenewed : Outcome::kStopped;
    const auto current = [&] { return Whole(iteration.Current()); };
    const Estimate estimate = iteration.Step();
    budget_ -= 2.0 * active().unknowns() * problem_.equations() + kStepOverhead;
    if (!search_.monitor().Continue(estimate, [&] { return search_.Unscale(current().x); }) ||
        budget_ < 0) {
      return Outcome::kStopped;
    }
    const bool arrived = estimate.gap <= goal_;
    const bool due = pace_.iterations() >= next_check_ || (arrived && !trusted_);
    if (restricts_ && due && Renew(current())) return Outcome::kRenewed;
    if (arrived) {
      if (search_.Submit(current(), kMethod)) return Outcome::kConverged;
      if (kFloat || goal_ < kLeastGap) return kStuck;
      goal_ /= 3;
      trusted_ = false;  // A missing column may be to blame.
      iteration.fit().Anchor();
    } else if (WorthFinishing(estimate, iteration.support_size())) {
      if (FinishOnSupport(search_, current(), kFinishedMethod)) return Outcome::kConverged;
      next_finish_ = 2 * pace_.iterations() + 20;
    }
    return watch_.Stalled(estimate.gap, pace_.iterations(), kFloat ? 50 : 5000) ? kStuck
                                                                                : Outcome::kGoing;
  }

  bool Renew(const Iterate& iterate) {
    renewed_ = RenewWorkingSet(problem_, iterate,
                               part_ ? part_->entries() : std::span<const Index>(), workspace_);
    budget_ -= 1.0 * problem_.unknowns() * problem_.equations();
    trusted_ = !renewed_;
    check_interval_ *= 3;
    next_check_ = pace_.iterations() + check_interval_;
    return renewed_.has_value();
  }

  const Search& search_;
  const Problem& problem_;
  Workspace& workspace_;
  double budget_;
  double goal_;  // For the estimated gap; tightened whenever the judge disagrees.
  const bool finishes_;
  const bool restricts_;
  Iterate iterate_;  // On all columns; the running iteration holds it in between.
  Pace pace_;

  std::unique_ptr<Subproblem> part_;
  std::optional<std::vector<Index>> renewed_;
  double measured_entries_ = 0;  // When the stretch was last estimated.
  bool trusted_ = true;          // Whether the last check found no column missing.
  Index check_interval_ = 0;
  Index next_check_ = 0;
  int next_finish_ = 0;
  StallWatch watch_;
  bool precise_ = false;
};

}  // namespace

bool SolveByFirstOrder(const Search& search, Iterate start, double budget) {
  return FirstOrder(search, std::move(start), budget).Solve();
}

}  // namespace lacuna
