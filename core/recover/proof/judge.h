// The only place that can call an answer converged.

#ifndef LACUNA_CORE_RECOVER_PROOF_JUDGE_H_
#define LACUNA_CORE_RECOVER_PROOF_JUDGE_H_

#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "core/model/model.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/problem.h"
#include "core/recover/proof/recovery.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Solvers hand in pairs of a primal and a dual vector. The judge recomputes objective, residual and
// lower bound in double from those very vectors and the caller's own operator and basis, and keeps
// the best pair. Nothing else reaches the caller.
class Judge {
 public:
  // `problem` is the caller's, on `model.dictionary`, less any columns of infinite weight.
  Judge(const Model& model, const Problem& problem, Monitor& monitor, Workspace& workspace)
      : model_(model), problem_(problem), monitor_(monitor), workspace_(workspace) {}

  // Returns whether the pair is converged. Only the direction of the dual matters.
  bool Submit(Iterate iterate, std::string_view method);

  // Records that no signal leaves less than `residual`, if that makes the fit impossible.
  void NoteLeastResidual(double residual);

  bool converged() const { return best_ && best_->report.termination == Termination::kConverged; }
  bool has_answer() const { return best_.has_value(); }
  // Set if the problem is infeasible.
  std::optional<double> least_residual() const { return least_residual_; }

  // The best pair with its figures, which are in the problem's scale, and converged or stalled.
  // Without a basis its signal is left empty, since it equals the coefficients.
  Recovery TakeBest() { return *std::move(best_); }

 private:
  double AllowedResidual() const;
  bool IsFeasible(std::span<const double> x, std::span<const double> residual);

  const Model& model_;
  const Problem& problem_;
  Monitor& monitor_;
  Workspace& workspace_;
  std::optional<Recovery> best_;
  double best_shortfall_ = 0;
  std::optional<double> least_residual_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_JUDGE_H_
