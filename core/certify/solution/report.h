// What a certification can say of one solution.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_REPORT_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_REPORT_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "core/certify/evidence/report.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"

namespace lacuna {

// With S the support and u = A* h, the vector is the only minimiser if theta + alpha beta gamma
// < 1. With weights, each column of A is divided by its weight. For a non-negative unknown, theta
// bounds only the positive u_j.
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
  double noise_amplification = 0;  // With a certificate: of least squares on the support.
  Buffer<double> rival;            // If refuted by a vector that does as well.
  std::vector<std::string> warnings;
  bool timed_out = false;
  absl::Duration elapsed;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_REPORT_H_
