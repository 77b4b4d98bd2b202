#include "core/recover/advice.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <variant>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/recover/paths/penalties.h"
#include "core/recover/proof/support.h"

namespace lacuna {
namespace {

// With equal weights its coarse bands dominate, which ruins a picture but not a short signal.
bool IsShiftInvariantPicture(const Observations& given) {
  constexpr Index kLeastPicture = 1024;
  const ModelSpec& spec = given.single.spec;
  return spec.basis.shift_invariant && given.side.weights.values.empty() &&
         Squeezed(spec.shape).size() > 1 && EntryCount(spec.shape) >= kLeastPicture;
}

}  // namespace

void AddAdvice(const PosedProblem& posed, const Fit& fit, RecoveryReport& report, Monitor& monitor,
               Workspace& workspace) {
  std::vector<std::string>& warnings = report.warnings;
  const Problem& problem = posed.problem();
  const Model& model = posed.given().model;
  // Prony's method takes any run of frequencies, so a high one is no sign of a slip.
  if (report.condition_number == 0)
    warnings.insert(warnings.begin(), model.warnings.begin(), model.warnings.end());
  if (IsShiftInvariantPicture(posed.given())) {
    warnings.emplace_back(
        "`shift_invariant` weighs all levels alike, which often ruins a picture; `prior` wavelet "
        "weighs them as pictures need");
  }
  if (report.termination == Termination::kInfeasible) {
    warnings.push_back(
        absl::StrFormat("no signal fits these measurements: the least residual is %.6g, so epsilon "
                        "must exceed that",
                        report.residual_norm));
    return;
  }
  if (report.termination == Termination::kStalled && report.has_bound) {
    warnings.emplace_back(
        report.penalised ? "the gap stopped falling before it reached the tolerance; loosen that"
                         : "the gap stopped falling before it reached the tolerance; loosen that, "
                           "or allow for noise with epsilon");
  }

  const Groups* groups = problem.own_groups();
  const Index equations = posed.kept_rows() * Width(problem.op->range().field);
  if (report.has_bound && !report.penalised && report.epsilon == 0 && groups != nullptr &&
      IsCrowded(report.support_size, groups->width, equations, problem.unknowns()))
    warnings.emplace_back(kCrowdedWarning);

  if (std::holds_alternative<PenalisedFit>(fit) && report.lambda > 0 && report.penalty == 0) {
    const double top = posed.scale() * FindTopOfPath(problem, monitor, workspace).lambda;
    if (std::isnormal(top)) {
      warnings.push_back(
          absl::StrFormat("`lambda` is so large that all that it penalises is zero; something can "
                          "enter only below %.6g, and `lambda` auto chooses a value",
                          top));
    }
  }
  if (std::holds_alternative<SparsityFit>(fit) && report.epsilon > 0 &&
      report.residual_norm > report.epsilon && report.termination == Termination::kCompleted) {
    warnings.push_back(
        absl::StrFormat("%d terms leave a residual of %.6g, which is outside the radius; raise "
                        "`sparsity` or the radius",
                        report.support_size, report.residual_norm));
  }
}

}  // namespace lacuna
