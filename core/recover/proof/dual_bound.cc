#include "core/recover/proof/dual_bound.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/recover/proof/least_squares.h"
#include "core/recover/proof/subproblem.h"

namespace lacuna {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kOrthogonal = 1e-11;  // A correlation this small, relative to h, is rounding.

class DualProver {
 public:
  DualProver(const Model& model, const Problem& problem, Iterate& iterate, Monitor& monitor,
             Workspace& workspace)
      : model_(model),
        problem_(problem),
        iterate_(iterate),
        monitor_(monitor),
        workspace_(workspace) {
    const std::span<const double> norms = model.sensing->column_norms();
    reach_ = norms.empty() ? 1.0 : MaxNorm(norms, Field::kReal);
  }

  DualBound Prove() {
    Buffer<double>& h = iterate_.h;
    RemoveConstants();
    if (problem_.penalty.has_free_entries() && !RemoveFreeColumns()) return Nothing();
    const double norm = SafeNorm(h);
    const double slope = Slope(h);
    if (!(slope > 0) || !std::isfinite(slope)) return Nothing();
    double gauge = Gauge(h, iterate_.p);

    // A huge h that cancels in A* h proves nothing beyond rounding. Where a crude bound says that
    // this may be so, the products are repeated with other rounding errors.
    double doubt = 0;
    if (16 * kEpsilon * reach_ * norm >
        0.01 * problem_.tolerance * gauge * problem_.penalty.LeastWeight()) {
      const double first = gauge;
      for (const double factor : {0.7310585786300049, 0.8807970779778823, 1.1752011936438014}) {
        Iterate other{{}, h, iterate_.p};
        SetScaled(factor, other.h, other.h);
        SetScaled(factor, other.p, other.p);
        const double again = Gauge(other.h, other.p) / factor;
        doubt = std::max(doubt, 2 * (std::abs(again / first - 1) +
                                     std::abs(Slope(other.h) / factor / slope - 1)));
        gauge = std::max(gauge, again);
      }
    }

    const double lambda = problem_.lambda;
    double factor = (1 - 8 * kEpsilon) * (lambda > 0 ? lambda : 1.0) / gauge;
    if (lambda > 0 && slope / norm / norm < factor * (1 - problem_.tolerance)) {
      factor = slope / norm / norm;  // The bound is a parabola in the scale, and this is its top.
      doubt = 0;
    }
    if (!std::isfinite(factor)) return Nothing();
    SetScaled(factor, h, h);
    SetScaled(factor, iterate_.p, iterate_.p);
    return {Slope(h) - (lambda > 0 ? 0.5 * Dot(h, h) : 0), doubt};
  }

 private:
  DualBound Nothing() {
    std::ranges::fill(iterate_.h, 0.0);
    std::ranges::fill(iterate_.p, 0.0);
    return {};
  }

  double Slope(std::span<const double> h) const {
    return Dot(h, problem_.y) - problem_.epsilon * SafeNorm(h);
  }

  void Correlate(std::span<const double> h, std::span<double> correlations) {
    monitor_.CountPasses(1);
    if (!model_.synthesis) {
      model_.sensing->ApplyAdjoint(h, correlations, workspace_);
      return;
    }
    const auto back = workspace_.Borrow<double>(model_.sensing->domain().reals());
    model_.sensing->ApplyAdjoint(h, back, workspace_);
    model_.synthesis->ApplyAdjoint(back, correlations, workspace_);
  }

  // By how much h, or the p that goes with it after repair, exceeds the weights.
  double Gauge(std::span<const double> h, std::span<double> p) {
    const auto correlations = workspace_.Borrow<double>(problem_.unknowns());
    Correlate(h, correlations);
    if (!problem_.analysis) return problem_.penalty.Gauge(correlations, workspace_);
    const auto missing = workspace_.Borrow<double>(problem_.unknowns());
    problem_.analysis->transform->ApplyAdjoint(p, missing, workspace_);
    SetScaled(-1, missing, missing);
    AddScaled(1, correlations, missing);
    RepairAnalysisDual(*problem_.analysis, missing, p, workspace_);
    return problem_.penalty.Gauge(p, workspace_);
  }

  // Constants cost no total variation, so h must be orthogonal to their measurements.
  void RemoveConstants() {
    const auto measured = workspace_.Borrow<double>(problem_.equations());
    for (Index part = 0; part < CountConstants(problem_); ++part) {
      const Buffer<double> constant = Constant(problem_, part);
      model_.sensing->Apply(constant, measured, workspace_);
      monitor_.CountPasses(1);
      const double norm = SafeNorm(measured);
      if (norm <= 0.1 * kRoundingLevel * reach_ * Norm(constant)) continue;  // They go unmeasured.
      SetScaled(1 / norm, measured, measured);
      AddScaled(-Dot(measured, iterate_.h), measured, iterate_.h);
    }
  }

  // Makes h orthogonal to the columns of weight zero, and returns whether that worked. A
  // non-negative entry only needs a correlation that is not positive.
  bool RemoveFreeColumns() {
    constexpr int kMostRounds = 8;
    const Penalty& penalty = problem_.penalty;
    Buffer<double> correlations(problem_.unknowns());
    std::vector<bool> removed(problem_.entries(), false);
    for (int round = 0; round < kMostRounds; ++round) {
      Correlate(iterate_.h, correlations);
      const double rounding = kOrthogonal * reach_ * SafeNorm(iterate_.h);
      bool violated = false;
      std::vector<Index> entries;
      for (Index j = 0; j < problem_.entries(); ++j) {
        if (penalty.weights[j] > 0) continue;
        const bool one_sided = penalty.nonnegative;
        const bool over = (one_sided ? correlations[j]
                                     : Magnitude(penalty.width, correlations.data(), j)) > rounding;
        violated = violated || over;
        removed[j] = removed[j] || over || !one_sided;
        if (removed[j]) entries.push_back(j);
      }
      if (!violated) return true;
      RemoveRange(*Subproblem(problem_, std::move(entries)).problem().op, iterate_.h, monitor_,
                  workspace_);
    }
    return false;
  }

  const Model& model_;
  const Problem& problem_;
  Iterate& iterate_;
  Monitor& monitor_;
  Workspace& workspace_;
  double reach_;  // About the largest norm of a column.
};

}  // namespace

DualBound ProveLowerBound(const Model& model, const Problem& problem, Iterate& iterate,
                          Monitor& monitor, Workspace& workspace) {
  return DualProver(model, problem, iterate, monitor, workspace).Prove();
}

Index CountConstants(const Problem& problem) {
  return problem.analysis && problem.analysis->inverse_gram
             ? problem.width() / problem.analysis->group
             : 0;
}

Buffer<double> Constant(const Problem& problem, Index part) {
  Buffer<double> constant(problem.unknowns(), 0.0);
  for (Index i = part; i < problem.unknowns(); i += CountConstants(problem)) constant[i] = 1;
  return constant;
}

void RepairAnalysisDual(const Analysis& analysis, std::span<const double> missing,
                        std::span<double> p, Workspace& workspace) {
  const auto change = workspace.Borrow<double>(std::ssize(p));
  const auto potential = workspace.Borrow<double>(analysis.inverse_gram ? std::ssize(missing) : 0);
  if (analysis.inverse_gram) analysis.inverse_gram->Apply(missing, potential, workspace);
  analysis.transform->Apply(analysis.inverse_gram ? std::span<const double>(potential) : missing,
                            change, workspace);
  AddScaled(1, change, p);
}

}  // namespace lacuna
