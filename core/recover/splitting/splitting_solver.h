// Runs the primal-dual iteration until the judge accepts an answer.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_SPLITTING_SOLVER_H_
#define LACUNA_CORE_RECOVER_SPLITTING_SPLITTING_SOLVER_H_

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <string_view>

#include "core/model/problem.h"
#include "core/recover/splitting/pace.h"
#include "core/recover/splitting/primal_dual.h"
#include "core/recover/splitting/search.h"

namespace lacuna {

struct SplittingPlan {
  Iterate start;  // Of the standard problem, as PrimalDual takes it.
  // The work after which a surer solver should take over, in products of one matrix entry.
  double budget = std::numeric_limits<double>::infinity();
  // Called when the residual lingers above what the fit allows, with the current x and the steps so
  // far. It returns true if it has settled that no x fits.
  std::function<bool(Buffer<double> x, int steps)> examine_fit = nullptr;
};

// It works in float while that can prove the tolerance, and then in double. A fast path may derive
// from it, to run on fewer columns or to finish early.
class SplittingSolver {
 public:
  SplittingSolver(const Search& search, SplittingPlan plan);
  virtual ~SplittingSolver() = default;

  // Returns whether the matter is settled. Gives up, after submitting what it has, when it is
  // interrupted, stalls or has spent its budget.
  bool Solve();

 protected:
  enum class Outcome : std::uint8_t { kGoing, kSettled, kRenewed, kStopped };

  // The problem that the next run of steps is on. It takes `iterate` there, and sets the stretch.
  virtual const Problem& Select(Iterate& iterate);
  // Takes an x of that problem back to the whole one.
  virtual Buffer<double> Expand(Buffer<double> x) const { return x; }
  // Called after each step, before an arrival is submitted.
  virtual Outcome Inspect(const Estimate& /*estimate*/, bool /*arrived*/) {
    return Outcome::kGoing;
  }
  virtual void OnRefusal() {}

  const Search& search() const { return search_; }
  Pace& pace() { return pace_; }
  PrimalDual& iteration() { return *iteration_; }
  Iterate Current(bool to_resume = false) const;
  void Spend(double work) { plan_.budget -= work; }
  void AvoidFloat() { precision_ = Precision::kDouble; }

 private:
  Outcome Run();
  Outcome Step(const Problem& active);
  Outcome Arrive();
  Outcome OnStall();
  bool SettlesInfeasibility(const Estimate& estimate);

  const Search& search_;
  SplittingPlan plan_;
  const bool nested_;
  Pace pace_;
  NestedEffort effort_;
  Precision precision_;
  double goal_;  // For the estimated gap; tightened whenever the judge disagrees.
  std::unique_ptr<PrimalDual> iteration_;
  std::optional<Buffer<double>> earlier_best_;
  StallWatch watch_;
  int next_examination_;
  double earlier_residual_ = 0;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_SPLITTING_SOLVER_H_
