// Least squares to double precision, from mostly float products.

#ifndef LACUNA_CORE_RECOVER_PROOF_LEAST_SQUARES_H_
#define LACUNA_CORE_RECOVER_PROOF_LEAST_SQUARES_H_

#include <cstdint>
#include <span>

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

// Takes from `v` its projection on the operator's range, as far as that can be found, and returns
// an x that maps to the projection.
Buffer<double> RemoveRange(const LinearOperator& op, std::span<double> v, Monitor& monitor,
                           Workspace& workspace);

// Whether it can be shown that a change to x of norm at most `radius` removes all of `residual`
// that can be removed, or all but `negligible`.
bool HasCorrectionWithin(const LinearOperator& op, std::span<const double> residual, double radius,
                         double negligible, Monitor& monitor, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_LEAST_SQUARES_H_
