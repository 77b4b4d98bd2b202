#include "core/recover/interior/factored_fit.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/sizes.h"
#include "core/recover/proof/least_squares.h"

namespace lacuna {
namespace {

// Powers of two that bring every row's largest entry near 1.
std::vector<double> RowScales(std::span<const double> matrix, Space range) {
  const Index rows = range.reals();
  std::vector<double> scales(rows, 0.0);
  for (Index first = 0; first < std::ssize(matrix); first += rows) {
    for (Index i = 0; i < rows; ++i) scales[i] = std::max(scales[i], std::abs(matrix[first + i]));
  }
  // A row that a projection has left as rounding error must stay small.
  const double largest = MaxNorm(scales, Field::kReal);
  for (double& scale : scales) scale = scale > kDustLevel * largest ? scale : largest;
  const Index width = Width(range.field);
  for (Index i = 0; i < rows; i += width) {
    const double peak = std::max(scales[i], scales[i + width - 1]);
    std::fill_n(&scales[i], width, 1 / PowerOfTwoNear(peak));
  }
  return scales;
}

}  // namespace

std::optional<FactoredFit> FactoredFit::Make(const Problem& problem, bool scale_rows,
                                             Monitor& monitor, Workspace& workspace) {
  const Index rows = problem.equations();
  Buffer<double> matrix = AllColumns(*problem.op, workspace);
  std::vector<double> scales(rows, 1.0);
  if (scale_rows) {
    scales = RowScales(matrix, problem.op->range());
    for (Index first = 0; first < std::ssize(matrix); first += rows) {
      for (Index i = 0; i < rows; ++i) matrix[first + i] *= scales[i];
    }
  }
  std::optional<PivotedQr> qr = PivotedQr::Factor(std::move(matrix), rows, kRankCutoff, workspace,
                                                  [&] { return monitor.Interrupted(); });
  if (!qr) return std::nullopt;
  return FactoredFit(problem, *std::move(qr), std::move(scales));
}

FactoredFit::FactoredFit(const Problem& problem, PivotedQr qr, std::vector<double> row_scales)
    : problem_(&problem),
      qr_(std::move(qr)),
      row_scales_(std::move(row_scales)),
      rotated_(qr_.rows()),
      unit_(qr_.rank() > 0 ? std::abs(qr_.diagonal()[0]) : 1) {
  ScaleEntries(problem.y, row_scales_, rotated_);
  y_norm_ = SafeNorm(rotated_) > 0 ? SafeNorm(rotated_) : 1;
  qr_.Rotate(rotated_);
}

double FactoredFit::outside() const { return SafeNorm(std::span(rotated_).subspan(qr_.rank())); }

BalancedFit FactoredFit::Fit() const {
  BalancedFit fit{
      .matrix = qr_.balanced(), .stride = qr_.rows(), .b = {}, .slack = {}, .misfit = {}};
  for (Index i = 0; i < qr_.rank(); ++i) {
    fit.slack.push_back(unit_ / qr_.diagonal()[i]);
    fit.b.push_back(fit.slack[i] * rotated_[i] / y_norm_);
  }
  const auto [epsilon, lambda] = problem_->misfit;
  const double room = (epsilon - outside()) * (epsilon + outside());
  fit.misfit = {.epsilon = std::sqrt(std::max(room, 0.0)) / y_norm_,
                .lambda = lambda / unit_ / y_norm_};
  return fit;
}

Estimate FactoredFit::Unscale(Estimate estimate) const {
  const Misfit& misfit = problem_->misfit;
  estimate.objective = estimate.objective * x_scale() + misfit.Cost(outside());
  estimate.residual_norm = misfit.exact() ? estimate.residual_norm * Norm(problem_->y)
                                          : std::hypot(estimate.residual_norm * y_norm_, outside());
  return estimate;
}

Buffer<double> FactoredFit::Dual(const BalancedFit& fit,
                                 std::span<const double> multipliers) const {
  Buffer<double> h(qr_.rows(), 0.0);
  for (Index i = 0; i < std::ssize(multipliers); ++i) h[i] = fit.slack[i] * multipliers[i];
  double per_residual = 0;
  if (fit.misfit.penalised()) per_residual = 1 / fit.misfit.lambda;
  if (problem_->misfit.epsilon > 0 && fit.misfit.epsilon > 0)
    per_residual = Norm(h) / fit.misfit.epsilon;
  for (Index i = qr_.rank(); i < qr_.rows(); ++i) h[i] = per_residual * rotated_[i] / y_norm_;
  qr_.RotateBack(h);
  for (Index i = 0; i < qr_.rows(); ++i) h[i] *= row_scales_[i] / unit_;
  return h;
}

}  // namespace lacuna
