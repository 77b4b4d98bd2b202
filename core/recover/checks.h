// What a recovery refuses before any work. All fail with INVALID_ARGUMENT.

#ifndef LACUNA_CORE_RECOVER_CHECKS_H_
#define LACUNA_CORE_RECOVER_CHECKS_H_

#include <span>

#include "absl/status/status.h"
#include "core/model/model.h"
#include "core/recover/recover.h"

namespace lacuna {

// Of `count` signals, one after another.
absl::Status CheckMeasurements(const Model& model, std::span<const double> measurements,
                               Index count, std::span<const double> sample_weights);

absl::Status CheckSettings(const Model& model, Index count, const Fit& fit,
                           const RecoverOptions& options);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_CHECKS_H_
