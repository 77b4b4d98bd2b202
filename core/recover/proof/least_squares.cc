#include "core/recover/proof/least_squares.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

#include "core/linalg/pivoted_qr.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr int kMostRefinements = 12;
constexpr int kMostSteps = 150;
constexpr double kFloatGain = 3e-4;  // What one round of float products can be trusted to gain.

// Adds to `x` the d with A* A d = gradient, to the relative accuracy `gain`. Returns the largest
// stretch of A that it saw, or nothing if it did not get there.
std::optional<double> SolveNormalEquations(const LinearOperator& op,
                                           std::span<const double> gradient, double gain,
                                           std::span<double> x, Monitor& monitor,
                                           Workspace& workspace) {
  const Index unknowns = op.domain().reals();
  const auto rest = workspace.Borrow<float>(unknowns);
  const auto direction = workspace.Borrow<float>(unknowns);
  const auto curved = workspace.Borrow<float>(unknowns);
  const auto image = workspace.Borrow<float>(op.range().reals());
  const double scale = SafeNorm(gradient);
  SetScaled(1 / scale, gradient, rest);
  std::ranges::copy(rest, direction.begin());
  double squared = 1;
  double stretch = 0;
  for (int step = 0; step < kMostSteps && !monitor.Interrupted(); ++step) {
    op.Apply(direction, image, workspace);
    op.ApplyAdjoint(image, curved, workspace);
    const double curvature = Dot(image, image);
    if (!std::isnormal(curvature)) break;
    stretch = std::max(stretch, std::sqrt(curvature / Dot(direction, direction)));
    AddScaled(scale * squared / curvature, direction, x);
    AddScaled(-squared / curvature, curved, rest);
    const double next = Dot(rest, rest);
    if (next <= gain * gain) return stretch;
    SetScaled(next / squared, direction, direction);
    AddScaled(1, rest, direction);
    squared = next;
  }
  return std::nullopt;
}

std::optional<PivotedQr> Factor(const LinearOperator& op, Monitor& monitor, Workspace& workspace) {
  return PivotedQr::Factor(AllColumns(op, workspace), op.range().reals(), kRankCutoff, workspace,
                           [&] { return monitor.Interrupted(); });
}

}  // namespace

LeastSquaresEnd RefineLeastSquares(const LinearOperator& op, std::span<const double> y,
                                   const LeastSquaresGoal& goal, std::span<double> x,
                                   std::span<double> residual, Monitor& monitor,
                                   Workspace& workspace) {
  const auto gradient = workspace.Borrow<double>(op.domain().reals());
  double stretch = 0;
  bool stuck = false;
  for (int round = 0;; ++round) {
    op.Apply(x, residual, workspace);
    SetScaled(-1, residual, residual);
    AddScaled(1, y, residual);
    const double norm = SafeNorm(residual);
    if (norm <= goal.residual_norm) return LeastSquaresEnd::kFitted;
    if (stuck || round == kMostRefinements) return LeastSquaresEnd::kGaveUp;
    op.ApplyAdjoint(residual, gradient, workspace);
    // The second term is the rounding error of y - A x, which no refinement removes.
    if (SafeNorm(gradient) <= stretch * (goal.orthogonality * norm + 1e-15 * Norm(y))) {
      return LeastSquaresEnd::kOrthogonal;
    }
    const double gain = std::max(kFloatGain, 0.3 * goal.residual_norm / norm);
    const std::optional<double> seen =
        SolveNormalEquations(op, gradient, gain, x, monitor, workspace);
    stuck = !seen;
    stretch = std::max(stretch, seen.value_or(0));
  }
}

bool CanFactor(double entries, bool is_explicit) {
  constexpr double kMostEntries = 1 << 22;
  return is_explicit || entries <= kMostEntries;
}

bool CanFactor(const LinearOperator& op) {
  return CanFactor(1.0 * op.domain().reals() * op.range().reals(), !op.column_norms().empty());
}

Buffer<double> RemoveRange(const LinearOperator& op, std::span<double> v, Monitor& monitor,
                           Workspace& workspace) {
  Buffer<double> x(op.domain().reals(), 0.0);
  if (!CanFactor(op)) {
    RefineLeastSquares(op, Buffer<double>(v.begin(), v.end()), {}, x, v, monitor, workspace);
  } else if (const std::optional<PivotedQr> qr = Factor(op, monitor, workspace)) {
    x = qr->Solve(v);
    qr->Rotate(v);
    std::fill_n(v.begin(), qr->rank(), 0.0);
    qr->RotateBack(v);
  }
  return x;
}

bool HasCorrectionWithin(const LinearOperator& op, std::span<const double> residual, double radius,
                         double negligible, Monitor& monitor, Workspace& workspace) {
  Buffer<double> correction(op.domain().reals(), 0.0);
  Buffer<double> left(residual.size());
  const LeastSquaresEnd end = RefineLeastSquares(op, residual, {.residual_norm = negligible},
                                                 correction, left, monitor, workspace);
  // A remainder that looks orthogonal may still hide a tiny singular value, so a factorisation has
  // the last word wherever one is possible.
  if (end == LeastSquaresEnd::kFitted || !CanFactor(op)) {
    return end != LeastSquaresEnd::kGaveUp && SafeNorm(correction) <= radius;
  }
  const std::optional<PivotedQr> qr = Factor(op, monitor, workspace);
  return qr && SafeNorm(qr->Solve(residual)) <= radius;
}

}  // namespace lacuna
