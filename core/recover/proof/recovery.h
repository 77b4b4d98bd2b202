// The answer of a recovery, and the report on how good it is.

#ifndef LACUNA_CORE_RECOVER_PROOF_RECOVERY_H_
#define LACUNA_CORE_RECOVER_PROOF_RECOVERY_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"

namespace lacuna {

enum class Termination : std::uint8_t {
  kConverged,       // Gap and feasibility hold, recomputed from the returned vectors.
  kCompleted,       // A method that claims no optimality ended normally.
  kIterationLimit,  // The answer is the best so far, and the report says how good it is.
  kTimeLimit,       // Likewise.
  kStalled,         // Likewise; more work would not help, usually because of rounding.
  kInfeasible,      // No signal fits. The answer has the least residual, which a warning names.
};

struct PathPoint {
  double lambda = 0;
  double held_out_error = 0;  // Relative to the norm of the measurements that were held out.
  std::optional<double> standard_error = std::nullopt;  // Of that, if there are several folds.
};

struct RecoveryReport {
  Termination termination = Termination::kStalled;
  std::string method;  // What produced the answer.
  double objective = 0;
  double penalty = 0;       // The sum of the terms, before lambda.
  bool has_bound = true;    // Whether the next two, and the dual vector, mean anything.
  double lower_bound = 0;   // What the dual vector proves about the optimum.
  double relative_gap = 0;  // |1 - lower_bound / objective|.
  double residual_norm = 0;
  double tolerance = 0;              // As used.
  double epsilon = 0;                // As used, in a fit within a radius.
  bool penalised = false;            // Whether the objective includes the squared residual.
  double lambda = 0;                 // As used, in a Lasso.
  std::vector<double> intercepts;    // For each signal, in the field of the measurements.
  double condition_number = 0;       // Of the Hankel matrix, in Prony's method.
  std::vector<PathPoint> path;       // What cross-validation tried, by falling lambda.
  std::vector<double> prior_values;  // Of each of the model's priors, with its weight.
  Index support_size = 0;  // What the terms make few: non-zero coefficients, jumps or rank.
  int iterations = 0;
  // Products with the operator or its adjoint; one with some of the columns counts as their share.
  double operator_passes = 0;
  absl::Duration solve_time;
  std::vector<std::string> warnings;
};

struct Recovery {
  Buffer<double> signal;        // In the domain of `model.sensing`.
  Buffer<double> coefficients;  // As the model's outline lays them out.
  // The h that proves `lower_bound`, or infeasibility, among the measurements.
  Buffer<double> dual;
  // With priors, bounds or an analysis model: each term's weight times its p, laid out likewise.
  Buffer<double> analysis_dual;
  Buffer<double> components;  // For a union, what each basis adds to the signal, one after another.
  RecoveryReport report;

  // Makes this the answer of a method that claims no optimality.
  void DropBound() {
    if (report.termination == Termination::kConverged) report.termination = Termination::kCompleted;
    report.has_bound = false;
    report.lower_bound = report.relative_gap = 0;
    dual = analysis_dual = {};
  }
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_RECOVERY_H_
