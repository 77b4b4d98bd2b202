// The engine's entry point for proving what an operator guarantees.

#ifndef LACUNA_CORE_CERTIFY_CERTIFY_H_
#define LACUNA_CORE_CERTIFY_CERTIFY_H_

#include <functional>
#include <optional>
#include <stop_token>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/certify/evidence/report.h"
#include "core/model/model.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// What to spend time on. The others still get the bounds that come for free.
struct Properties {
  bool coherence = true;
  bool spark = true;
  bool rip = true;
  bool nsp = true;
};

struct CertifyOptions {
  // K. Without it, the search is for the largest that can be proved, and reports at that order.
  std::optional<Index> sparsity;
  Properties properties;
  bool normalize = false;  // Certify the operator with its columns scaled to unit norm.
  absl::Duration time_limit = absl::Seconds(10);
};

struct CertifyControl {
  std::stop_token stop;  // Makes the call return CANCELLED.
  // Called on the calling thread when bounds have tightened, at most once per interval.
  std::function<void(const OperatorReport&)> observer;
  absl::Duration progress_interval = absl::Milliseconds(50);
};

// Certifies `model.dictionary`. Running out of time is not an error.
absl::StatusOr<OperatorReport> CertifyOperator(const Model& model, const CertifyOptions& options,
                                               const CertifyControl& control, Workspace& workspace);

// The most memory that CertifyOperator takes beyond the model itself.
double CertifyOperatorBytes(const ModelOutline& outline, int lanes);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_CERTIFY_H_
