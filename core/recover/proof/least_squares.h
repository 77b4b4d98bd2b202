// Least squares to double precision, from mostly float products.

#ifndef LACUNA_CORE_RECOVER_PROOF_LEAST_SQUARES_H_
#define LACUNA_CORE_RECOVER_PROOF_LEAST_SQUARES_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/linalg/pivoted_qr.h"
#include "core/operators/linear_operator.h"
#include "core/recover/proof/monitor.h"
#include "core/runtime/workspace.h"

namespace lacuna {

enum class LeastSquaresEnd : std::uint8_t {
  kFitted,      // The residual reached the goal.
  kOrthogonal,  // What is left lies outside the operator's range.
  kGaveUp,      // Too ill-conditioned for float products, or interrupted.
};

struct LeastSquaresGoal {
  double residual_norm = 0;
  // The residual counts as orthogonal once norm(A* r) <= orthogonality * norm(A) norm(r).
  double orthogonality = 1e-12;
};

// Improves `x` by conjugate gradients on the normal equations with iterative refinement, and leaves
// y - A x in `residual`. From zero it tends to the solution of least norm.
LeastSquaresEnd RefineLeastSquares(const LinearOperator& op, std::span<const double> y,
                                   const LeastSquaresGoal& goal, std::span<double> x,
                                   std::span<double> residual, Monitor& monitor,
                                   Workspace& workspace);

// Whether the operator is explicit, or small enough to be written out and factored.
bool CanFactor(double entries, bool is_explicit);
bool CanFactor(const LinearOperator& op);

// Pivots below this share of the largest count as zero. The first pivot is under the largest
// singular value, so this drops nothing above 1e-12 of that.
inline constexpr double kRankCutoff = 1e-12;

// Least squares with one operator, whatever the scales of its columns. It factors the operator once
// if it can, and otherwise iterates. An interrupted solve does what it can.
class LeastSquares {
 public:
  // Unless the entries are exact, a column that is dust beside `reach` counts as zero.
  LeastSquares(OperatorPtr op, double reach, Monitor& monitor, Workspace& workspace);

  // Takes from `v` its projection on the operator's range, and returns an x that maps to that.
  Buffer<double> RemoveRange(std::span<double> v) const;

  // The h of least norm with A* h = products, as far as there is one.
  Buffer<double> SolveAdjoint(std::span<const double> products) const;

  // Null unless it is factored. It is of the columns at unit norm.
  const PivotedQr* factors() const { return qr_ ? &*qr_ : nullptr; }

  // What takes each real of x to the scale of those columns; 0 for a column that counts as zero.
  std::span<const double> scales() const { return scales_; }

 private:
  OperatorPtr scaled_;  // Only if it is not factored.
  std::vector<double> scales_;
  std::optional<PivotedQr> qr_;
  Monitor& monitor_;
  Workspace& workspace_;
};

// Whether it can be shown that a change to x of norm at most `radius` removes all of `residual`
// that can be removed, or all but `negligible`.
bool HasCorrectionWithin(const LinearOperator& op, std::span<const double> residual, double radius,
                         double negligible, Monitor& monitor, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_LEAST_SQUARES_H_
