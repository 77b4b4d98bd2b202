#include "core/recover/splitting/analysis_solver.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <string_view>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/recover/proof/dual_bound.h"
#include "core/recover/splitting/fit_block.h"
#include "core/recover/splitting/pace.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

constexpr std::string_view kMethod = "primal-dual, analysis";

// What each dual step gets of the budget tau (sigma_A norm(A)^2 + sigma_D norm(D)^2) <= 1.
constexpr double kShare = 0.5;

double Distance(std::span<const double> u, std::span<const double> v, Workspace& workspace) {
  return std::sqrt(Reduce(workspace, std::ssize(u), [&](Index begin, Index end) {
    double squared = 0;
#pragma omp simd reduction(+ : squared)
    for (Index i = begin; i < end; ++i) squared += (u[i] - v[i]) * (u[i] - v[i]);
    return squared;
  }));
}

class AnalysisIteration {
 public:
  AnalysisIteration(const Problem& problem, Iterate start, Workspace& workspace)
      : problem_(problem),
        analysis_(*problem.analysis),
        workspace_(workspace),
        pace_(!problem.exact()),
        fit_(problem, false, workspace),
        latest_x_(std::move(start.x)),
        latest_p_(std::move(start.p)),
        descent_(problem.unknowns()),
        spare_(problem.unknowns()) {
    pace_.stretch = EstimateStretch(*problem.op, workspace);
    const bool cold = Norm(start.h) == 0;
    if (cold) {  // From the measurements carried back, whose transform shows the scale of the
                 // steps.
      fit_.StartCold(descent_);
      SetScaled(1 / (pace_.stretch * pace_.stretch), descent_, latest_x_);
    }
    const double mean = PenaltyOf(latest_x_) / problem.entries();
    const double weight = problem.penalty.weights.empty()
                              ? 1
                              : L1Norm(problem.penalty.weights, Field::kReal) / problem.entries();
    const double size =
        std::max(mean / weight, 1e-6 * Norm(latest_x_) / std::sqrt(problem.unknowns()));
    pace_.balance =
        (cold ? 3 : 0.3) * std::max(size, 1e-12) * pace_.stretch / (weight * analysis_.norm);
    fit_.Start(latest_x_, start.h, descent_);
    SubtractTransposedDual();
    Restart();
  }

  void Step() {
    const Blend<double> blend = pace_.BeginStep<double>();
    const double tau = pace_.tau();
    // The state keeps x and v = x + tau (A* h - D* p), which is the next x'.
    const Change change = Reduce(workspace_, problem_.unknowns(), [&](Index begin, Index end) {
      double from_state = 0;
      double from_latest = 0;
#pragma omp simd reduction(+ : from_state, from_latest)
      for (Index i = begin; i < end; ++i) {
        const double move = v_[i] - x_[i];
        from_state += move * move;
        from_latest += (v_[i] - latest_x_[i]) * (v_[i] - latest_x_[i]);
        latest_x_[i] = v_[i];
        spare_[i] = v_[i] + move;
        x_[i] = blend(x_[i], move, first_x_[i]);
      }
      return Change{from_state, from_latest};
    });
    analysis_.transform->Apply(spare_, latest_p_, workspace_);
    const double p_move = StepTransformDual(blend);
    fit_.Step(latest_x_, kShare * pace_.sigma(), blend, descent_);
    SubtractTransposedDual();
    workspace_.ForRanges(problem_.unknowns(), kPassGrain, [&](Index begin, Index end) {
#pragma omp simd
      for (Index i = begin; i < end; ++i) v_[i] = blend(v_[i], tau * descent_[i], first_v_[i]);
    });

    const double movement =
        std::hypot(std::sqrt(change.from_state), pace_.balance * DualNorm(fit_.movement(), p_move));
    const double stretch = pace_.stretch;
    if (pace_.NoteStretch(fit_.SeenStretch(std::sqrt(change.from_latest)))) {
      pace_.balance *= pace_.stretch / stretch;  // Tau suits D too, and stays.
      Restart();
    } else if (pace_.PeriodIsOver(movement, /*gap=*/0)) {
      pace_.Rebalance(
          Distance(latest_x_, first_x_, workspace_),
          DualNorm(fit_.DistanceFromStart(), Distance(latest_p_, first_p_, workspace_)));
      Restart();
    }
  }

  // This costs about as much as a step.
  Estimate Assess() {
    const double penalty = PenaltyOf(latest_x_);
    const auto repaired = workspace_.Borrow<double>(std::ssize(latest_p_));
    std::ranges::copy(latest_p_, repaired.begin());
    RepairAnalysisDual(analysis_, descent_, repaired, workspace_);
    return fit_.Assess(penalty, problem_.penalty.Gauge(repaired, workspace_));
  }

  Iterate Current() const {
    Iterate iterate = fit_.Current(latest_x_);
    iterate.p = latest_p_;
    return iterate;
  }

  Buffer<double> x() const { return latest_x_; }
  int iterations() const { return pace_.iterations(); }

  void Anchor() { fit_.Anchor(); }

 private:
  struct Change {
    double from_state;
    double from_latest;

    void operator+=(const Change& other) {
      from_state += other.from_state;
      from_latest += other.from_latest;
    }
  };

  // The norm of a change in (h, p), in the units of h.
  double DualNorm(double h, double p) const {
    return std::hypot(h, p * analysis_.norm / pace_.stretch) / std::sqrt(kShare);
  }

  double PenaltyOf(std::span<const double> x) const {
    const auto transformed = workspace_.Borrow<double>(std::ssize(latest_p_));
    analysis_.transform->Apply(x, transformed, workspace_);
    return problem_.penalty.Value(transformed, workspace_);
  }

  // Takes `latest_p_` from D (2 x' - x) to p', blends the state, and returns how far p' was from
  // it.
  double StepTransformDual(Blend<double> blend) {
    const double sigma = kShare / (pace_.tau() * analysis_.norm * analysis_.norm);
    return std::sqrt(Reduce(workspace_, problem_.entries(), [&](Index begin, Index end) {
      return WithWidth(problem_.width(), [&](auto width) {
        const double* weights =
            problem_.penalty.weights.empty() ? nullptr : problem_.penalty.weights.data();
        double* p = p_.data();
        double* latest = latest_p_.data();
        const double* first = blend.pull > 0 ? first_p_.data() : p;
        double squared = 0;
#pragma omp simd reduction(+ : squared)
        for (Index j = begin; j < end; ++j) {
          const double bound = weights == nullptr ? 1 : weights[j];
          for (Index k = 0; k < width; ++k)
            latest[j * width + k] = p[j * width + k] + sigma * latest[j * width + k];
          const double kept = bound / std::max(Magnitude(width, latest, j), bound);
          for (Index k = 0; k < width; ++k) {
            const Index i = j * width + k;
            latest[i] *= kept;
            const double move = latest[i] - p[i];
            squared += move * move;
            p[i] = blend(p[i], move, first[i]);
          }
        }
        return squared;
      });
    }));
  }

  void SubtractTransposedDual() {
    analysis_.transform->ApplyAdjoint(latest_p_, spare_, workspace_);
    AddScaled(-1, spare_, descent_);
  }

  void Restart() {
    first_x_ = x_ = v_ = latest_x_;
    AddScaled(pace_.tau(), descent_, v_);
    first_v_ = v_;
    first_p_ = p_ = latest_p_;
    fit_.Restart();
    pace_.BeginPeriod();
  }

  const Problem& problem_;
  const Analysis& analysis_;
  Workspace& workspace_;
  Pace pace_;
  FitBlock<double> fit_;
  Buffer<double> x_, v_, p_;
  Buffer<double> first_x_, first_v_, first_p_;
  Buffer<double> latest_x_, latest_p_;
  Buffer<double> descent_;  // A* h' - D* p'.
  Buffer<double> spare_;
};

// Total variation is zero for a constant, which no relative gap could ever certify from nearby.
bool TryConstant(const Search& search) {
  const Problem& problem = search.problem();

  Iterate fitted = Iterate::Zero(problem);
  Buffer<double> residual(problem.y.begin(), problem.y.end());

  Buffer<double> measured(problem.equations());
  for (Index part = 0; part < CountConstants(problem); ++part) {
    const Buffer<double> constant = Constant(problem, part);
    problem.op->Apply(constant, measured, search.workspace());
    const double level = Dot(measured, residual) / Dot(measured, measured);
    if (!std::isfinite(level)) return false;
    AddScaled(level, constant, fitted.x);
    AddScaled(-level, measured, residual);
  }
  const double allowed = problem.exact() ? problem.tolerance * Norm(problem.y) : problem.epsilon;
  return Norm(residual) <= allowed && search.Submit(std::move(fitted), "constant");
}

}  // namespace

bool SolveAnalysis(const Search& search, Iterate start) {
  constexpr int kAssessmentInterval = 10;
  constexpr int kPatience = 5000;
  const Problem& problem = search.problem();
  if (CountConstants(problem) > 0 && TryConstant(search)) return true;
  AnalysisIteration iteration(problem, std::move(start), search.workspace());
  StallWatch watch;
  Estimate estimate;
  for (double goal = 0.98 * problem.tolerance; goal > 1e-15;) {
    iteration.Step();
    const bool assessed = iteration.iterations() % kAssessmentInterval == 0;
    if (assessed) estimate = iteration.Assess();
    if (!search.monitor().Continue(estimate, [&] { return iteration.x(); })) break;
    if (assessed && estimate.gap <= goal) {
      if (search.Submit(iteration.Current(), kMethod)) return true;
      goal = std::min(goal, estimate.gap) / 2;
      iteration.Anchor();
    }
    if (watch.Stalled(estimate.gap, iteration.iterations(), kPatience)) break;
  }
  return search.Submit(iteration.Current(), kMethod);
}

}  // namespace lacuna
