// The engine's entry point for proving that a vector is the only l1 minimiser.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_H_

#include <cstdint>
#include <optional>
#include <span>
#include <stop_token>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/certify/solution/report.h"
#include "core/model/model.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct Solution {
  std::span<const double> coefficients;  // In the domain of `model.dictionary`.
  // The rest are optional. Vectors lie in the range of `model.dictionary`.
  std::span<const double> measurements;
  double epsilon = 0;  // The fit that was solved, if it was not exact. At most one is positive.
  double lambda = 0;
  std::span<const double> dual;  // The solver's own, as a place to start.
};

struct SolutionOptions {
  // Entries up to this share of the largest are set to zero. The default is 1e-6, or 1e-4 or 1e-10
  // if only that fits the measurements.
  std::optional<double> support_threshold;
  bool golfing = false;    // Build the dual vector by the golfing scheme, in place of a search.
  std::uint64_t seed = 0;  // Deals the rows into the golfing scheme's blocks.
  absl::Duration time_limit = absl::Seconds(10);
};

// Running out of time leaves the verdict undecided. A stop returns CANCELLED.
absl::StatusOr<SolutionReport> CertifySolution(const Model& model, const Solution& solution,
                                               const SolutionOptions& options,
                                               const std::stop_token& stop, Workspace& workspace);

// The most memory that CertifySolution takes beyond the model itself.
double CertifySolutionBytes(const ModelOutline& outline);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_H_
