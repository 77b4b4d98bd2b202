#include "core/recover/proof/judge.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <string>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/recover/proof/dual_bound.h"
#include "core/recover/proof/least_squares.h"

namespace lacuna {

double Judge::AllowedResidual() const {
  const double y_norm = Norm(problem_.y);
  if (problem_.lambda > 0) return std::numeric_limits<double>::infinity();
  if (problem_.exact()) return problem_.tolerance * y_norm;
  return problem_.epsilon * (1 + problem_.tolerance) + kRoundingLevel * y_norm;
}

bool Judge::IsFeasible(std::span<const double> x, std::span<const double> residual) {
  const double residual_norm = SafeNorm(residual);
  if (!(residual_norm <= AllowedResidual())) return false;
  if (!problem_.exact() || problem_.op->has_orthonormal_rows()) return true;
  // An ill-conditioned operator can hide a large error behind a small residual.
  const double rounding = kRoundingLevel * Norm(problem_.y);
  return residual_norm <= rounding ||
         HasCorrectionWithin(*problem_.op, residual, problem_.tolerance * SafeNorm(x),
                             0.01 * rounding, monitor_, workspace_);
}

bool Judge::Submit(Iterate iterate, std::string_view method) {
  if (converged() || monitor_.cancelled()) return converged();
  Recovery answer;
  if (model_.synthesis) {
    answer.signal.resize(model_.synthesis->range().reals());
    model_.synthesis->Apply(iterate.x, answer.signal, workspace_);
  }
  if (problem_.analysis) {
    answer.coefficients.resize(problem_.analysis->transform->range().reals());
    problem_.analysis->transform->Apply(iterate.x, answer.coefficients, workspace_);
  }
  Buffer<double> residual(problem_.equations());
  model_.sensing->Apply(model_.synthesis ? answer.signal : iterate.x, residual, workspace_);
  monitor_.CountPasses(1);
  SetScaled(-1, residual, residual);
  AddScaled(1, problem_.y, residual);

  RecoveryReport& report = answer.report;
  const double penalty =
      problem_.penalty.Value(problem_.analysis ? answer.coefficients : iterate.x, workspace_);
  report.method = std::string(method);
  report.residual_norm = SafeNorm(residual);
  report.objective = problem_.lambda > 0 ? 0.5 * report.residual_norm * report.residual_norm +
                                               problem_.lambda * penalty
                                         : penalty;
  if (!std::isfinite(report.objective + report.residual_norm)) return false;
  if (report.objective == 0) std::ranges::fill(iterate.h, 0.0);  // No objective is negative.
  const DualBound bound = ProveLowerBound(model_, problem_, iterate, monitor_, workspace_);
  report.lower_bound = bound.value;
  report.relative_gap = report.objective == 0 ? 0 : std::abs(1 - bound.value / report.objective);
  const bool proved =
      report.relative_gap + bound.doubt <= problem_.tolerance && IsFeasible(iterate.x, residual);
  report.termination = proved ? Termination::kConverged : Termination::kStalled;

  // Of two unconverged answers, the one that fits is worth more than the one with a small gap.
  const double excess = std::max(report.residual_norm - problem_.epsilon, 0.0);
  const double shortfall = problem_.lambda > 0 ? report.objective * (1 + 1e-3 * report.relative_gap)
                                               : excess + 1e-2 * std::min(report.relative_gap, 1.0);
  if (proved || !best_ || shortfall <= best_shortfall_ || least_residual_) {
    (problem_.analysis ? answer.signal : answer.coefficients) = std::move(iterate.x);
    answer.dual = std::move(iterate.h);
    answer.analysis_dual = std::move(iterate.p);
    best_ = std::move(answer);
    best_shortfall_ = shortfall;
  }
  return proved;
}

void Judge::NoteLeastResidual(double residual) {
  if (residual > AllowedResidual()) least_residual_ = residual;
}

}  // namespace lacuna
