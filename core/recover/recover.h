// The engine's entry point for recovering a signal from its measurements.

#ifndef LACUNA_CORE_RECOVER_RECOVER_H_
#define LACUNA_CORE_RECOVER_RECOVER_H_

#include <optional>
#include <span>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/model/fit.h"
#include "core/model/model.h"
#include "core/model/side_conditions.h"
#include "core/recover/greedy/unit_columns.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/recovery.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct RecoverOptions {
  // The relative duality gap to prove. The default is 1e-6, or 1e-4 in a wavelet basis or with
  // total variation as the basis, or 1e-3 with any prior but l1.
  std::optional<double> tolerance = std::nullopt;
  absl::Duration time_limit = absl::InfiniteDuration();
  int max_iterations = 100'000;

  SideConditions side = {};
  SharedValues start = {};  // A signal to start from, in the field of the model's.

  int reweight = 0;     // Further rounds of reweighted l1.
  bool debias = false;  // Ends with least squares on the answer's support.

  BatchShare shared = {};
};

// `measurements` is in the model's `data_field`. Bad input is INVALID_ARGUMENT; reaching a limit of
// `options` is not an error. A path gives its last answer here, and the others to `control`.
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
double RecoveryBytes(const ModelOutline& outline, Index joint_signals = 1, const Fit& fit = {},
                     const SideConditions& side = {});

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_RECOVER_H_
