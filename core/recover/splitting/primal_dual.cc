#include "core/recover/splitting/primal_dual.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/recover/splitting/fit_block.h"
#include "core/recover/splitting/gap_schedule.h"
#include "core/recover/splitting/prior_map.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// A dual counts as pushing as hard as it can once it is driven this many times past its limit.
constexpr double kOverdrive = 100;
constexpr double kFullOverdrive = 1e4;

// Keeps a first step from being zero where there is nothing to measure it by.
constexpr double kLeastSize = 1e-8;

template <typename T>
class Iteration final : public PrimalDual {
 public:
  Iteration(const Problem& problem, const Iterate& start, bool anchored, Pace& pace,
            NestedEffort& effort, Monitor& monitor, Workspace& workspace)
      : problem_(problem),
        pace_(pace),
        workspace_(workspace),
        fit_(problem, pace.spectrum, anchored, workspace),
        prior_(problem, start.multipliers, effort, monitor, workspace),
        v_(problem.unknowns()),
        x_(start.x.begin(), start.x.end()),
        correlations_(problem.unknowns()),
        next_x_(problem.unknowns()) {
    x_.resize(problem.unknowns(), 0);
    if (start.h.empty() || Norm(start.h) == 0) {
      prior_.is_direct() && !fit_.is_deflated() ? StartFromDual() : StartFromAdjoint();
    } else {
      fit_.Start(x_, start.h, correlations_);
      if (pace.balance == 0) BalanceWarmStart(start);
    }
    Restart();
  }

  Estimate Step(double goal) override {
    const Blend<T> blend = pace_.BeginStep<T>();
    std::swap(x_, next_x_);
    if (std::exchange(current_is_best_, false)) {  // Rotating the buffers keeps it without a copy.
      best_x_.resize(x_.size());
      std::swap(next_x_, best_x_);
    }
    fit_.Step(x_, pace_.sigma(), blend, correlations_);
    const Sums sums = StepPrimal(blend);
    const Estimate estimate = prior_.is_direct() ? fit_.Assess(sums.figures) : AssessNested(goal);
    NoteIfBest(estimate);

    const double x_change = std::exchange(x_change_, std::sqrt(sums.change));
    if (pace_.NoteStretch(fit_.SeenStretch(x_change))) {
      Restart();
    } else if (pace_.PeriodIsOver(std::sqrt(sums.movement), estimate.gap)) {
      pace_.Rebalance(std::sqrt(SquaredDistanceFromStart()), fit_.DistanceFromStart(),
                      estimate.dual_lag);
      if (pace_.nested())
        pace_.Confine(figures_.penalty / FullDualSquared(),
                      problem_.misfit.lambda + problem_.misfit.epsilon / Norm(fit_.h()));
      Restart();
    }
    return estimate;
  }

  Iterate Current(bool to_resume) const override {
    return {x(), {fit_.h().begin(), fit_.h().end()}, prior_.multipliers(to_resume || !assessed_)};
  }

  Buffer<double> x() const override { return Widened(x_, fit_.x_factor()); }

  Index CountSupport() const override { return CountNonZeros(x_, prior_.block()); }

  std::optional<Buffer<double>> EarlierBest() const override {
    if (current_is_best_ || best_x_.empty()) return std::nullopt;
    return Widened(best_x_, best_factor_);
  }

  void Anchor() override { fit_.Anchor(); }

  Precision precision() const override {
    if constexpr (std::is_same_v<T, float>) return Precision::kFloat;
    return fit_.precise() ? Precision::kAnchored : Precision::kDouble;
  }

 private:
  struct Sums {
    PriorFigures figures;  // Only for a direct map.
    double movement = 0;   // Squared, of v before the blend.
    double change = 0;     // Squared, of x.

    void operator+=(const Sums& other) {
      figures += other.figures;
      movement += other.movement;
      change += other.change;
    }
  };

  // A real that is at a bound in T is put exactly there.
  Buffer<double> Widened(const Buffer<T>& x, double factor) const {
    Buffer<double> wide(x.size());
    SetScaled(factor, x, wide);
    const Bounds* bounds = problem_.bounds.get();
    for (Index i = 0; bounds != nullptr && !bounds->is_cone() && i < std::ssize(x); ++i) {
      if (x[i] <= static_cast<T>(bounds->lower(i))) wide[i] = bounds->lower(i);
      if (x[i] >= static_cast<T>(bounds->upper(i))) wide[i] = bounds->upper(i);
    }
    return wide;
  }

  // A large first tau keeps x sparse and the dual from overshooting; the restarts bring it down. It
  // must be larger where the stretch is only estimated.
  void StartFromDual() {
    const double boldness = problem_.op->traits().orthonormal_rows ? 0.7 : 2;
    fit_.StartCold(correlations_);
    const double dual = std::sqrt(prior_.FullDualSquared(correlations_, kOverdrive));
    if (pace_.balance == 0) {
      pace_.balance =
          dual > 0 ? boldness * std::max(Norm(correlations_), kLeastSize) / (dual * pace_.stretch)
                   : std::max(problem_.misfit.lambda, kLeastSize) / pace_.stretch;
    }
    // The first dual step from zero is a multiple of y, so its product is known already.
    double size = pace_.sigma() *
                  problem_.misfit.DualShrinkage(pace_.sigma(), pace_.sigma() * Norm(problem_.y));
    if (Norm(x_) > 0) {
      fit_.SetPrimal(x_);
      size = 0;
    }
    fit_.ScaleDual(size);
    SetScaled(size, correlations_, correlations_);
  }

  // Starts at the multiple of A* y that fits y best, unless there is an x to start at.
  void StartFromAdjoint() {
    constexpr double kFirstThreshold = 0.075;  // Of the root mean square of x.
    fit_.StartCold(correlations_);
    if (Norm(x_) > 0) {
      fit_.SetPrimal(x_);
    } else {
      fit_.SetPrimal(correlations_);
      const double factor = Dot(correlations_, correlations_) / Dot(fit_.image(), fit_.image());
      if (std::isnormal(factor)) {
        SetScaled(factor, correlations_, x_);
        fit_.ScalePrimal(factor);
        if (!fit_.is_deflated()) pace_.NoteStretch(1 / std::sqrt(factor));
      }
    }
    fit_.ScaleDual(0);
    std::ranges::fill(correlations_, T{0});
    if (pace_.balance > 0) return;
    const double dual = std::sqrt(FullDualSquared());
    pace_.balance = pace_.stretch * std::max(kFirstThreshold * Norm(x_), kLeastSize) / dual;
  }

  void BalanceWarmStart(const Iterate& start) {
    constexpr double kWayToGo = 0.1;  // As a share of x.
    pace_.balance = std::max(kWayToGo * Norm(start.x), kLeastSize) / Norm(start.h);
    if (prior_.is_direct()) return;
    const double threshold = PenaltyAt<T>(problem_, x_, workspace_) / FullDualSquared();
    if (std::isnormal(threshold))
      pace_.balance =
          pace_.stretch * (problem_.misfit.penalised()
                               ? std::min(threshold, std::sqrt(problem_.misfit.lambda * threshold))
                               : threshold);
  }

  double FullDualSquared() {
    if (full_dual_squared_ == 0) full_dual_squared_ = prior_.FullDualSquared(x_, kFullOverdrive);
    return full_dual_squared_ > 0 ? full_dual_squared_ : problem_.op->domain().size;
  }

  // Begins a period at the latest pair.
  void Restart() {
    workspace_.ForRanges(std::ssize(v_), kPassGrain,
                         [&, tau = static_cast<T>(pace_.tau())](Index begin, Index end) {
#pragma omp simd
                           for (Index i = begin; i < end; ++i)
                             v_[i] = x_[i] + tau * correlations_[i];
                         });
    prior_.Apply(pace_.tau(), v_, next_x_);
    x_change_ = std::sqrt(SquaredDistance<T>(x_, next_x_, workspace_));
    if (pace_.averaged() || !pace_.nested()) first_v_ = v_;
    first_x_ = next_x_;
    fit_.Restart();
    pace_.BeginPeriod();
  }

  // Blends v and finds the next x. A direct map does all of that on one piece while it is in cache.
  Sums StepPrimal(Blend<T> blend) {
    const double tau = pace_.tau();
    const bool direct = prior_.is_direct();
    Sums sums = ReduceBlocks(
        direct ? prior_.block() : 1, std::ssize(v_), workspace_, [&](Index first, Index count) {
          const T* x = &x_[first];
          const T* u = &correlations_[first];
          T* v = &v_[first];
          const T* anchor =
              blend.pull > 0 ? &first_v_[first] : v;  // Spares the traffic when it is unused.
          const auto step = static_cast<T>(tau);
          const Blend<T> mix = blend;
          T movement = 0;
#pragma omp simd reduction(+ : movement)
          for (Index i = 0; i < count; ++i) {
            const T move = (x[i] - v[i]) + step * u[i];
            movement += move * move;
            v[i] = mix(v[i], move, anchor[i]);
          }
          if (!direct) return Sums{.figures = {}, .movement = movement};
          const std::span<T> next(&next_x_[first], count);
          prior_.ApplyToPiece(tau, std::span<const T>(v, count), next, first);
          return Sums{prior_.MeasurePiece(std::span(x, count), std::span(u, count), first),
                      movement, SquaredDistance<T>({x, next.size()}, next)};
        });
    if (direct) return sums;
    prior_.Apply(tau, v_, next_x_);
    sums.change = SquaredDistance<T>(x_, next_x_, workspace_);
    return sums;
  }

  Estimate AssessNested(double goal) {
    const double penalty = PenaltyAt<T>(problem_, x_, workspace_);
    const auto assess = [&](int polish, double room = 0) {
      figures_ = prior_.Assess(pace_.tau(), v_, next_x_, correlations_, polish, room);
      figures_.penalty = penalty;
      return fit_.Assess(figures_);
    };
    assessed_ = schedule_.IsDue(pace_.iterations());
    figures_.penalty = penalty;
    Estimate estimate = assessed_ ? assess(0) : fit_.Assess(figures_);
    if (assessed_) {
      const double plain = estimate.gap;
      // No polish can do better than a gauge of 1.
      const double ideal =
          fit_.Assess({.penalty = penalty, .gauge = 1, .support = figures_.support}).gap;
      if (ideal < goal && schedule_.WantsPolish(plain, goal)) {
        estimate = assess(GapSchedule::kPolishSteps,
                          GapSchedule::kPolishRoom * (goal - ideal) * estimate.objective / penalty);
        schedule_.NotePolish(plain, estimate.gap);
      }
      schedule_.Plan(pace_.iterations(), plain, goal);
      last_ = estimate;
    } else {
      estimate.gap = std::max(last_.gap, 2 * goal);  // A stale gap must not pass for an arrival.
      estimate.dual_lag = last_.dual_lag;
    }
    return estimate;
  }

  // An x that fits beats one that does not. Then the objective counts, or else the residual.
  void NoteIfBest(const Estimate& estimate) {
    const Misfit& misfit = problem_.misfit;
    const double allowed =
        misfit.exact() ? problem_.tolerance : misfit.epsilon * (1 + problem_.tolerance);
    const bool fits = misfit.penalised() || estimate.residual_norm <= allowed;
    const std::pair merit(!fits, fits ? estimate.objective : estimate.residual_norm);
    current_is_best_ = merit.second >= 0 && merit <= best_merit_;
    if (!current_is_best_) return;
    best_merit_ = merit;
    best_factor_ = fit_.x_factor();
  }

  double SquaredDistanceFromStart() const { return SquaredDistance<T>(x_, first_x_, workspace_); }

  const Problem& problem_;
  Pace& pace_;
  Workspace& workspace_;
  FitBlock<T> fit_;
  PriorMap<T> prior_;
  Buffer<T> v_;                  // The state x + tau A* h.
  Buffer<T> x_, correlations_;   // The latest x' and A* h'.
  Buffer<T> next_x_;             // The map of v.
  Buffer<T> first_v_, first_x_;  // The state and its map at the start of the period.
  double x_change_ = 0;          // From x_ to next_x_.

  Buffer<T> best_x_;
  double best_factor_ = 1;
  std::pair<bool, double> best_merit_ = {true, std::numeric_limits<double>::infinity()};
  bool current_is_best_ = false;

  // Only for nested terms.
  GapSchedule schedule_;
  PriorFigures figures_;
  Estimate last_;
  bool assessed_ = false;
  double full_dual_squared_ = 0;
};

}  // namespace

std::unique_ptr<PrimalDual> PrimalDual::Start(const Problem& problem, const Iterate& start,
                                              Precision precision, Pace& pace, NestedEffort& effort,
                                              Monitor& monitor, Workspace& workspace) {
  if (precision == Precision::kFloat)
    return std::make_unique<Iteration<float>>(problem, start, false, pace, effort, monitor,
                                              workspace);
  return std::make_unique<Iteration<double>>(problem, start, precision == Precision::kAnchored,
                                             pace, effort, monitor, workspace);
}

}  // namespace lacuna
