// The engine's entry point for recovering a signal from its measurements.

#ifndef LACUNA_CORE_RECOVER_RECOVER_H_
#define LACUNA_CORE_RECOVER_RECOVER_H_

#include <optional>
#include <span>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/model/fit.h"
#include "core/model/model.h"
#include "core/recover/greedy/unit_columns.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/recovery.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct RecoverOptions {
  // The relative duality gap to prove. The default is 1e-6, or 1e-4 with wavelets or total
  // variation.
  std::optional<double> tolerance = std::nullopt;
  absl::Duration time_limit = absl::InfiniteDuration();
  int max_iterations = 100'000;

  // What each coefficient's magnitude is multiplied by in l1; empty for ones. Zero leaves it free,
  // and infinity holds it at zero. Total variation has one per sample, and like shift-invariant
  // wavelets needs them positive and finite.
  SharedValues weights = {};
  bool nonnegative =
      false;            // Of the coefficients. The model must have been built with `real_signal`.
  int reweight = 0;     // Further rounds of reweighted l1.
  bool debias = false;  // Ends with least squares on the answer's support.

  BatchShare shared = {};
};

// `measurements` is in the model's `data_field`. Bad input is INVALID_ARGUMENT; reaching a limit of
// `options` is not an error.
absl::StatusOr<Recovery> Recover(const Model& model, std::span<const double> measurements,
                                 const Fit& fit, const RecoverOptions& options,
                                 const RecoverControl& control, Workspace& workspace);

// Recovers `count` signals that share one support: l1 sums, over the coefficients, the Euclidean
// norm of each across the signals. The measurements, and every vector of the answer, hold one
// signal's after another. The fit is of all the measurements together.
absl::StatusOr<Recovery> RecoverJointly(const Model& model, std::span<const double> measurements,
                                        Index count, const Fit& fit, const RecoverOptions& options,
                                        const RecoverControl& control, Workspace& workspace);

// The most memory that Recover takes beyond the model itself.
double RecoveryBytes(const ModelOutline& outline, Index joint_signals = 1, const Fit& fit = {});

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_RECOVER_H_
