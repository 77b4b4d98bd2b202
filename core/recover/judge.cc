#include "core/recover/judge.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <string>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/recover/least_squares.h"

namespace lacuna {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kInfinity = std::numeric_limits<double>::infinity();

double RelativeGap(double objective, double lower_bound) {
  if (objective == 0) return lower_bound == 0 ? 0 : kInfinity;
  return std::abs(1 - lower_bound / objective);
}

}  // namespace

double Judge::Residual(Recovery& answer, std::span<double> residual) {
  if (model_.synthesis) {
    answer.signal.resize(model_.synthesis->range().reals());
    model_.synthesis->Apply(answer.coefficients, answer.signal, workspace_);
  }
  model_.sensing->Apply(model_.synthesis ? answer.signal : answer.coefficients, residual,
                        workspace_);
  monitor_.CountPasses(1);
  SetScaled(-1, residual, residual);
  AddScaled(1, problem_.y, residual);
  return SafeNorm(residual);
}

double Judge::LargestCorrelation(std::span<const double> dual) {
  monitor_.CountPasses(1);
  const auto back = workspace_.Borrow<double>(model_.sensing->domain().reals());
  model_.sensing->ApplyAdjoint(dual, back, workspace_);
  if (!model_.synthesis) return MaxNorm(back, problem_.field());
  const auto correlations = workspace_.Borrow<double>(problem_.unknowns());
  model_.synthesis->ApplyAdjoint(back, correlations, workspace_);
  return MaxNorm(correlations, problem_.field());
}

// Scales `dual` to prove as much as it can, and returns its bound. `doubt` is the share of the
// bound by which someone else's arithmetic could disagree.
double Judge::ScaleDual(Buffer<double>& dual, double& doubt) {
  const double norm = SafeNorm(dual);
  const double slope = Dot(dual, problem_.y) - problem_.epsilon * norm;
  doubt = 0;
  if (!(slope > 0) || !std::isfinite(slope)) {
    std::ranges::fill(dual, 0.0);
    return 0;
  }
  double largest = LargestCorrelation(dual);

  // A huge h that cancels in A* h proves nothing beyond rounding. Where a crude bound says that
  // this may be so, the product is repeated with other rounding errors.
  const std::span<const double> norms = problem_.op->column_norms();
  const double reach = norms.empty() ? 1.0 : MaxNorm(norms, Field::kReal);
  if (16 * kEpsilon * reach * norm > 0.01 * problem_.tolerance * largest) {
    const auto shifted = workspace_.Borrow<double>(problem_.equations());
    const double first = largest;
    for (const double factor : {0.7310585786300049, 0.8807970779778823, 1.1752011936438014}) {
      SetScaled(factor, dual, shifted);
      const double again = LargestCorrelation(shifted) / factor;
      const double other_slope = Dot(shifted, problem_.y) / factor - problem_.epsilon * norm;
      doubt = std::max(
          doubt, 2 * (std::abs(again - first) / first + std::abs(other_slope - slope) / slope));
      largest = std::max(largest, again);
    }
  }

  const double bound = problem_.lambda > 0 ? problem_.lambda : 1.0;
  double factor = (1 - 8 * kEpsilon) * bound / largest;
  if (problem_.lambda > 0 && slope / norm / norm < factor * (1 - problem_.tolerance)) {
    factor = slope / norm / norm;  // The bound is a parabola in the scale, and this is its top.
    doubt = 0;
  }
  if (!std::isfinite(factor)) factor = 0;
  SetScaled(factor, dual, dual);
  const double scaled_norm = SafeNorm(dual);
  const double cost = problem_.lambda > 0 ? 0.5 * scaled_norm : problem_.epsilon;
  return Dot(dual, problem_.y) - cost * scaled_norm;
}

double Judge::AllowedResidual() const {
  const double y_norm = Norm(problem_.y);
  if (problem_.lambda > 0) return kInfinity;
  if (problem_.exact()) return problem_.tolerance * y_norm;
  return problem_.epsilon * (1 + problem_.tolerance) + kRoundingLevel * y_norm;
}

bool Judge::IsFeasible(const Recovery& answer, std::span<const double> residual) {
  const double residual_norm = answer.report.residual_norm;
  if (!(residual_norm <= AllowedResidual())) return false;
  if (!problem_.exact() || problem_.op->has_orthonormal_rows()) return true;
  // An ill-conditioned operator can hide a large error behind a small residual.
  const double rounding = kRoundingLevel * Norm(problem_.y);
  return residual_norm <= rounding ||
         HasCorrectionWithin(*problem_.op, residual,
                             problem_.tolerance * SafeNorm(answer.coefficients), 0.01 * rounding,
                             monitor_, workspace_);
}

bool Judge::Submit(Buffer<double> coefficients, std::span<const double> dual,
                   std::string_view method) {
  if (converged() || monitor_.cancelled()) return converged();
  const double l1 = L1Norm(coefficients, problem_.field());
  if (!std::isfinite(l1)) return false;

  Recovery answer;
  answer.coefficients = std::move(coefficients);
  answer.dual.assign(dual.begin(), dual.end());
  RecoveryReport& report = answer.report;
  const auto residual = workspace_.Borrow<double>(problem_.equations());
  report.method = std::string(method);
  report.residual_norm = Residual(answer, residual);
  report.objective = problem_.lambda > 0
                         ? 0.5 * report.residual_norm * report.residual_norm + problem_.lambda * l1
                         : l1;
  double doubt = 0;
  report.lower_bound = ScaleDual(answer.dual, doubt);
  report.relative_gap = RelativeGap(report.objective, report.lower_bound);
  const bool proved =
      report.relative_gap + doubt <= problem_.tolerance && IsFeasible(answer, residual);
  report.termination = proved ? Termination::kConverged : Termination::kStalled;

  // Of two unconverged answers, the one that fits is worth more than the one with a small gap.
  const double excess = problem_.lambda > 0 ? 0 : report.residual_norm - problem_.epsilon;
  const double shortfall = std::max(excess, 0.0) + 1e-2 * std::min(report.relative_gap, 1.0);
  if (!std::isfinite(report.objective + shortfall)) return false;
  if (proved || !best_ || shortfall <= best_shortfall_ || least_residual_) {
    best_ = std::move(answer);
    best_shortfall_ = shortfall;
  }
  return proved;
}

void Judge::NoteLeastResidual(double residual) {
  if (residual > AllowedResidual()) least_residual_ = residual;
}

}  // namespace lacuna
