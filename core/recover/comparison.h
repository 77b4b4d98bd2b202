// Sets an answer beside the true signal, and beside what could be hoped for.

#ifndef LACUNA_CORE_RECOVER_COMPARISON_H_
#define LACUNA_CORE_RECOVER_COMPARISON_H_

#include <optional>
#include <span>
#include <stop_token>

#include "absl/status/statusor.h"
#include "core/model/model.h"
#include "core/recover/recover.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Errors are Euclidean, and relative to the true signal.
struct Comparison {
  double error = 0;
  // The rest is for a single orthonormal basis, with as many terms as the answer has (but no more
  // than half the measurements).
  Index terms = 0;
  std::optional<double> best_terms_error;  // Of the true signal's own largest coefficients.
  std::optional<double> oracle_error;      // Of least squares on their positions.
};

absl::Status CheckTruth(const Model& model, std::span<const double> truth, Field field,
                        Index signals);

// `truth` has been checked.
absl::StatusOr<Comparison> Compare(const Model& model, std::span<const double> measurements,
                                   const SideConditions& side, const Recovery& answer,
                                   std::span<const double> truth, const std::stop_token& stop,
                                   Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_COMPARISON_H_
