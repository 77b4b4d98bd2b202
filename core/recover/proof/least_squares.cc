#include "core/recover/proof/least_squares.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "core/linalg/pivoted_qr.h"
#include "core/linalg/vectors.h"
#include "core/model/problem.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/matrices/dense_matrix.h"
#include "core/operators/sizes.h"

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

// One column, such as the measurements of a constant, is far cheaper to keep than to compute again.
OperatorPtr StoredColumn(const LinearOperator& op, Workspace& workspace) {
  Buffer<double> unit(op.domain().reals(), 0.0);
  Buffer<double> column(op.range().reals());
  unit[0] = 1;
  op.Apply(unit, column, workspace);
  DenseMatrix matrix{op.range().size, 1, op.range().field, SharedValues::Adopt(std::move(column))};
  matrix.computed = !op.traits().exact_entries;
  return MakeDenseOperator(std::move(matrix), op.domain().field, op.range().field, workspace);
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
    op.Residual(x, y, residual, workspace);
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
  return CanFactor(1.0 * op.domain().reals() * op.range().reals(), op.traits().stored);
}

LeastSquares::LeastSquares(OperatorPtr op, double reach, Monitor& monitor, Workspace& workspace)
    : monitor_(monitor), workspace_(workspace) {
  const Index height = op->range().reals();
  const Index width = Width(op->domain().field);
  const bool factors = CanFactor(*op);
  if (!factors && op->domain().size == 1 && op->domain().field <= op->range().field)
    op = StoredColumn(*op, workspace);
  Buffer<double> columns = factors ? AllColumns(*op, workspace) : Buffer<double>();
  std::vector<double> norms(op->domain().size, reach > 0 ? reach : 1);
  if (factors) {
    for (Index j = 0; j < std::ssize(norms); ++j)
      norms[j] = SafeNorm(std::span(columns).subspan(j * width * height, width * height));
  } else if (op->sizes() != nullptr) {
    norms = op->sizes()->columns;
  }
  const double dust =
      op->traits().exact_entries ? 0 : kDustLevel * std::max(reach, MaxNorm(norms, Field::kReal));
  for (double& norm : norms) {
    norm = norm > dust && std::isnormal(norm) ? 1 / PowerOfTwoNear(norm) : 0;
    scales_.insert(scales_.end(), width, norm);
  }
  if (factors) {
    ScaleEntries(columns, scales_, columns);
    qr_ = PivotedQr::Factor(std::move(columns), height, kRankCutoff, workspace,
                            [&] { return monitor.Interrupted(); });
  }
  if (!qr_) scaled_ = ScaleColumns(std::move(op), std::move(norms));
}

Buffer<double> LeastSquares::RemoveRange(std::span<double> v) const {
  Buffer<double> x(scales_.size(), 0.0);
  if (qr_) {
    x = qr_->Solve(v);
    qr_->Rotate(v);
    std::fill_n(v.begin(), qr_->rank(), 0.0);
    qr_->RotateBack(v);
  } else {
    RefineLeastSquares(*scaled_, Buffer<double>(v.begin(), v.end()), {}, x, v, monitor_,
                       workspace_);
  }
  ScaleEntries(x, scales_, x);
  return x;
}

Buffer<double> LeastSquares::SolveAdjoint(std::span<const double> products) const {
  Buffer<double> scaled(products.size());
  ScaleEntries(products, scales_, scaled);
  if (qr_) return qr_->SolveAdjoint(scaled);
  Buffer<double> h(scaled_->range().reals(), 0.0);
  Buffer<double> left(products.size());
  RefineLeastSquares(*Adjoint(scaled_), scaled,
                     {.residual_norm = kRoundingLevel * SafeNorm(scaled)}, h, left, monitor_,
                     workspace_);
  return h;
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
  const LeastSquares solver(Borrowed(op), 0, monitor, workspace);
  left.assign(residual.begin(), residual.end());
  return solver.factors() != nullptr && SafeNorm(solver.RemoveRange(left)) <= radius;
}

}  // namespace lacuna
