// The engine's entry point for proving that a vector is the only l1 minimiser.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_H_

#include <span>
#include <stop_token>

#include "absl/status/statusor.h"
#include "core/certify/solution/claim.h"
#include "core/certify/solution/report.h"
#include "core/model/model.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Refuses the weights that have no certificate: zero, infinite, or too extreme to divide by.
absl::Status CheckCertifiableWeights(std::span<const double> weights);

// Running out of time leaves the verdict undecided. A stop returns CANCELLED.
absl::StatusOr<SolutionReport> CertifySolution(const Model& model, const Solution& solution,
                                               const SolutionOptions& options,
                                               const std::stop_token& stop, Workspace& workspace);

// The most memory that CertifySolution takes beyond the model itself.
double CertifySolutionBytes(const ModelOutline& outline);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_H_
