// The engine's entry point for proving that a vector is the only l1 minimiser.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_SOLUTION_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_SOLUTION_H_

#include <cstdint>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/certify/certify.h"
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

// With S the support and u = A* h, the vector is the only minimiser if theta + alpha beta gamma
// < 1.
struct DualCertificate {
  Buffer<double> h;
  double alpha = 0;  // At least the norm of the inverse of A_S* A_S.
  double beta = 0;   // At least the norm of A_S* a_j for each j outside S.
  double gamma = 0;  // At least the distance of u_S from the signs.
  double theta = 0;  // At least the magnitude of each u_j outside S.
  std::string method;

  bool holds() const { return theta + alpha * beta * gamma < 1 - kTieTolerance; }
};

struct SolutionReport {
  Verdict verdict = Verdict::kUndecided;
  std::string reason;           // A sentence on what was proved, or why nothing was.
  Buffer<double> coefficients;  // What the verdict is about: thresholded, and refitted if need be.
  double support_threshold = 0;
  double change = 0;  // From the given vector to that one, over the given vector's norm.
  Index support_size = 0;
  std::optional<double> residual_norm;
  std::optional<DualCertificate> certificate;  // The best found, whether or not it holds.
  Buffer<double> rival;                        // If refuted by a vector that does as well.
  std::vector<std::string> warnings;
  bool timed_out = false;
  absl::Duration elapsed;
};

// Running out of time leaves the verdict undecided. A stop returns CANCELLED.
absl::StatusOr<SolutionReport> CertifySolution(const Model& model, const Solution& solution,
                                               const SolutionOptions& options,
                                               const std::stop_token& stop, Workspace& workspace);

// The most memory that CertifySolution takes beyond the model itself.
double CertifySolutionBytes(const ModelOutline& outline);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_SOLUTION_H_
