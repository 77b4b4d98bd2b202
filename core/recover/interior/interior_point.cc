#include "core/recover/interior/interior_point.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "core/linalg/pivoted_qr.h"
#include "core/linalg/vectors.h"
#include "core/recover/interior/cone_program.h"
#include "core/recover/proof/least_squares.h"

namespace lacuna {
namespace {

constexpr std::string_view kMethod = "interior point";
constexpr int kMostIterations = 150;

// Powers of two that bring every row's largest entry near 1.
std::vector<double> RowScales(std::span<const double> matrix, Space range) {
  const Index rows = range.reals();
  std::vector<double> scales(rows, 0.0);
  for (Index first = 0; first < std::ssize(matrix); first += rows) {
    for (Index i = 0; i < rows; ++i) scales[i] = std::max(scales[i], std::abs(matrix[first + i]));
  }
  const Index width = Width(range.field);
  for (Index i = 0; i < rows; i += width) {
    const double peak = std::max(scales[i], scales[i + width - 1]);
    std::fill_n(&scales[i], width, std::isnormal(peak) ? std::ldexp(1.0, -std::ilogb(peak)) : 1.0);
  }
  return scales;
}

// The problem in the coordinates of a pivoted QR factorisation, and the way back.
class FactoredProblem {
 public:
  // Scaling rows leaves an exact fit as it is, and keeps small rows from being lost to rounding.
  static std::optional<FactoredProblem> Make(const Problem& problem, bool scale_rows,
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
    return FactoredProblem(problem, *std::move(qr), std::move(scales));
  }

  // The norm of what no x can fit, and that as a share of the whole.
  double outside() const { return SafeNorm(std::span(rotated_).subspan(qr_.rank())); }
  double outside_share() const { return outside() / SafeNorm(rotated_); }

  Index rank() const { return qr_.rank(); }

  // The fit in units where the first pivot and y are 1. Of a noise radius, it gets what the part
  // outside the range leaves over.
  BalancedFit Fit() const {
    BalancedFit fit{.matrix = qr_.balanced(),
                    .stride = qr_.rows(),
                    .entries = problem_->entries(),
                    .penalty = problem_->penalty,
                    .b = {},
                    .slack = {}};
    for (Index i = 0; i < rank(); ++i) {
      fit.slack.push_back(unit() / qr_.diagonal()[i]);
      fit.b.push_back(fit.slack[i] * rotated_[i] / y_norm_);
    }
    fit.lambda = problem_->lambda / unit() / y_norm_;
    const double room = (problem_->epsilon - outside()) * (problem_->epsilon + outside());
    fit.epsilon = std::sqrt(std::max(room, 0.0)) / y_norm_;
    return fit;
  }

  Buffer<double> Coefficients(Buffer<double> x) const {
    SetScaled(y_norm_ / unit(), x, x);
    return x;
  }

  Estimate Unscale(Estimate estimate) const {
    estimate.objective *= y_norm_ / unit();
    estimate.residual_norm = problem_->exact()
                                 ? estimate.residual_norm * Norm(problem_->y)
                                 : std::hypot(estimate.residual_norm * y_norm_, outside());
    return estimate;
  }

  // The dual vector for the caller's rows. With noise it is a multiple of the whole residual.
  Buffer<double> Dual(const BalancedFit& fit, std::span<const double> multipliers) const {
    Buffer<double> h(qr_.rows(), 0.0);
    for (Index i = 0; i < std::ssize(multipliers); ++i) h[i] = fit.slack[i] * multipliers[i];
    double per_residual = 0;
    if (fit.lambda > 0) per_residual = 1 / fit.lambda;
    if (problem_->epsilon > 0 && fit.epsilon > 0) per_residual = Norm(h) / fit.epsilon;
    for (Index i = qr_.rank(); i < qr_.rows(); ++i) h[i] = per_residual * rotated_[i] / y_norm_;
    qr_.RotateBack(h);
    for (Index i = 0; i < qr_.rows(); ++i) h[i] *= row_scales_[i] / unit();
    return h;
  }

 private:
  FactoredProblem(const Problem& problem, PivotedQr qr, std::vector<double> row_scales)
      : problem_(&problem),
        qr_(std::move(qr)),
        row_scales_(std::move(row_scales)),
        rotated_(qr_.rows()) {
    for (Index i = 0; i < qr_.rows(); ++i) rotated_[i] = row_scales_[i] * problem.y[i];
    y_norm_ = SafeNorm(rotated_);
    qr_.Rotate(rotated_);
  }

  double unit() const { return std::abs(qr_.diagonal()[0]); }

  const Problem* problem_;
  PivotedQr qr_;
  std::vector<double> row_scales_;
  std::vector<double> rotated_;
  double y_norm_;
};

// Submits pairs once they look good enough, until one is accepted.
bool Approach(const Problem& problem, const FactoredProblem& factored, const BalancedFit& fit,
              Judge& judge, Monitor& monitor, Workspace& workspace) {
  constexpr int kSparseAttempts = 3;  // Before an answer with tiny non-zeros will do.
  ConeProgram program(fit, monitor, workspace);
  if (!program.Start()) return false;
  const auto submit = [&](Buffer<double> x) {
    return judge.Submit({factored.Coefficients(std::move(x)), factored.Dual(fit, program.dual())},
                        kMethod);
  };
  int attempts = 0;
  for (int iteration = 0; iteration < kMostIterations && program.Step(); ++iteration) {
    const Estimate estimate = factored.Unscale(program.Assess());
    if (!monitor.Continue(estimate, [&] { return factored.Coefficients(program.x()); })) break;
    if (estimate.gap > problem.tolerance) continue;
    if (submit(program.SparseX())) return true;
    if (judge.least_residual()) return false;
    if (estimate.gap < 1e-15) break;
    if (++attempts >= kSparseAttempts && submit(program.x())) return true;
  }
  return submit(program.x());
}

}  // namespace

bool SolveByInteriorPoint(const Problem& problem, Judge& judge, Monitor& monitor,
                          Workspace& workspace) {
  std::optional<FactoredProblem> factored =
      FactoredProblem::Make(problem, problem.exact(), monitor, workspace);
  if (factored && problem.exact() && factored->outside_share() > 0.1 * kRoundingLevel) {
    factored.reset();  // The least residual is measured in the caller's own rows.
    factored = FactoredProblem::Make(problem, false, monitor, workspace);
    if (factored) judge.NoteLeastResidual(factored->outside());
  }
  if (!factored) return false;
  if (!problem.exact()) judge.NoteLeastResidual(factored->outside());
  if (factored->rank() == 0)
    return judge.Submit(
        {Buffer<double>(problem.unknowns(), 0.0), {problem.y.begin(), problem.y.end()}}, kMethod);

  BalancedFit fit = factored->Fit();
  if (Approach(problem, *factored, fit, judge, monitor, workspace)) return true;
  if (problem.lambda > 0 || judge.least_residual()) return false;
  // Meeting the equations of tiny pivots exactly fits the rounding errors of y, and takes a dual so
  // large that rounding swamps its proof: a radius below the rounding level avoids both. And a
  // radius so small that rounding carries the residual over its edge costs next to nothing to
  // shrink.
  const std::array radii = problem.exact() ? std::array{0.01 * kRoundingLevel, 0.7 * kRoundingLevel}
                                           : std::array{0.99 * fit.epsilon, 0.5 * fit.epsilon};
  for (const double radius : radii) {
    fit.epsilon = radius;
    if (!monitor.Interrupted() && Approach(problem, *factored, fit, judge, monitor, workspace))
      return true;
  }
  return false;
}

double InteriorPointWork(const Problem& problem) {
  const double rank = std::min(problem.equations(), problem.unknowns());
  const double entries = 1.0 * problem.equations() * problem.unknowns();
  return 4 * rank * entries + 15 * rank * rank * problem.unknowns() + 1e3 * entries +
         1e5 * problem.entries();
}

}  // namespace lacuna
