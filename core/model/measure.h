// Takes measurements of a signal, or carries measurements back to the signal's space.

#ifndef LACUNA_CORE_MODEL_MEASURE_H_
#define LACUNA_CORE_MODEL_MEASURE_H_

#include <cstdint>
#include <span>

#include "absl/status/statusor.h"
#include "core/model/model.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct MeasureOptions {
  bool adjoint = false;  // Apply A* to measurements, in place of A to a signal.
  // Gaussian noise added to the result; sigma^2 is its mean squared magnitude per entry.
  double noise_sigma = 0;
  std::uint64_t noise_seed = 0;
  std::uint64_t noise_stream = 0;  // Items of a batch draw independent noise from one seed.
};

// `input` is in the model's `data_field`, and is widened to complex where the operator needs it.
// The result lies in the range of `model.sensing`, or in its domain for the adjoint.
absl::StatusOr<Buffer<double>> Measure(const Model& model, std::span<const double> input,
                                       const MeasureOptions& options, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_MEASURE_H_
