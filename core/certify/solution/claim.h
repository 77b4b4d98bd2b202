// A vector, the problem that it is said to solve, and how to examine it.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_CLAIM_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_CLAIM_H_

#include <cstdint>
#include <optional>
#include <span>

#include "absl/time/time.h"

namespace lacuna {

struct Solution {
  std::span<const double> coefficients;  // In the domain of `model.dictionary`.
  // The rest are optional. Measurements and the dual lie in the range of `model.dictionary`.
  std::span<const double> measurements = {};
  double epsilon = 0;  // The fit that was solved, if it was not exact. At most one is positive.
  double lambda = 0;
  std::span<const double> dual = {};     // The solver's own, as a place to start.
  std::span<const double> weights = {};  // Of the l1 norm. They must be positive and finite.
  bool nonnegative = false;              // Only vectors without negative entries compete.

  bool noisy() const { return epsilon > 0 || lambda > 0; }
};

struct SolutionOptions {
  // Entries up to this share of the largest are set to zero. By default an entry must also be that
  // small once it is multiplied by its column's norm, or by its weight, and the share is 1e-6, or
  // 1e-4 or 1e-10 if only that fits the measurements.
  std::optional<double> support_threshold = std::nullopt;
  bool golfing = false;    // Build the dual vector by the golfing scheme, in place of a search.
  std::uint64_t seed = 0;  // Deals the rows into the golfing scheme's blocks.
  absl::Duration time_limit = absl::Seconds(10);
};

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_CLAIM_H_
