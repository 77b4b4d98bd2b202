// The only place that can call an answer converged, or a problem infeasible.

#ifndef LACUNA_CORE_RECOVER_PROOF_JUDGE_H_
#define LACUNA_CORE_RECOVER_PROOF_JUDGE_H_

#include <optional>
#include <string>
#include <string_view>

#include "core/model/problem.h"
#include "core/recover/proof/dual_bound.h"
#include "core/recover/proof/free_directions.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/recovery.h"

namespace lacuna {

// The judge's answer, in the problem's own terms.
struct Judgement {
  // Its dual vectors are feasible, or all empty. If the problem is infeasible, x has the least
  // residual and h proves that.
  Iterate iterate;
  // With the method, the objective, its bound and the residual. It is converged, infeasible or
  // stalled.
  RecoveryReport report;
};

// Solvers hand in primal and dual vectors. The judge recomputes objective, residual and lower bound
// in double from those very vectors and the caller's own operator and basis, and keeps the best of
// each side. Nothing else reaches the caller.
class Judge {
 public:
  Judge(const Problem& problem, const FreeDirections& free, Monitor& monitor, Workspace& workspace);

  // Returns whether the matter is settled. x is first clipped to the bounds, and h may be empty.
  bool Submit(Iterate iterate, std::string_view method);

  // For a penalised fit: h is the residual of x over lambda, which saves the caller a product.
  bool SubmitWithResidual(Buffer<double> x, std::string_view method);

  // Submits zero, and the best that the free directions can do alone. Unless `always` is set, it
  // does so only if that fits already.
  bool SubmitSimplest(bool always);

  // Takes `x` in place of a converged answer, if it is converged too.
  bool Replace(Buffer<double> x);

  // Returns whether h proves that no x fits. `all` is the free directions of least squares, and x
  // should have the least residual.
  bool SubmitInfeasibility(Iterate iterate, const FreeDirections& all, std::string_view method);

  bool converged() const { return termination_ == Termination::kConverged; }
  bool settled() const { return termination_ != Termination::kStalled; }

  // The largest residual of an answer that fits.
  double allowed_residual() const { return allowed_residual_; }

  // The best so far. Something must have been submitted.
  bool has_answer() const { return primal_.has_value(); }
  const Buffer<double>& x() const { return primal_->x; }
  double residual_norm() const { return primal_->residual_norm; }
  const DualBound& dual() const { return dual_; }
  Judgement Take();

 private:
  struct Primal {
    Buffer<double> x;
    Buffer<double> residual;
    std::string method;
    double residual_norm = 0;
    double objective = 0;
    bool costless = false;  // Its objective is zero but for rounding, and so needs no bound.
    std::optional<bool> well_determined = std::nullopt;
  };

  std::optional<Primal> Evaluate(Buffer<double> x, std::string_view method) const;
  bool Consider(Primal primal, Buffer<double> h, Multipliers<double> multipliers);
  bool Fits(const Primal& primal) const { return primal.residual_norm <= allowed_residual_; }
  bool IsBetter(const Primal& one, const Primal& other) const;
  bool IsWellDetermined(Primal& primal) const;
  bool Proves(const DualBound& dual, Primal& primal) const;

  const Problem& problem_;
  const FreeDirections& free_;
  Monitor& monitor_;
  Workspace& workspace_;
  Buffer<double> simplest_;  // Empty if it is zero.
  double unexplained_ = 0;   // The norm of its residual.
  double rounding_ = 0;      // A residual that cannot be told from zero.
  double allowed_residual_ = 0;
  std::optional<Primal> primal_;
  DualBound dual_;
  Termination termination_ = Termination::kStalled;
};

// The problem of the least residual within the same bounds.
Problem LeastSquaresOf(const Problem& problem);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_JUDGE_H_
