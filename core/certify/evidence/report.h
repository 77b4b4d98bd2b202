// What a certification can say of an operator.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_REPORT_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_REPORT_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "core/runtime/space.h"

namespace lacuna {

// Singular values below this share of the largest count as zero.
inline constexpr double kRankTolerance = 1e-12;

// A null vector whose share is this close to one half is a tie, and refutes recovery.
inline constexpr double kTieTolerance = 1e-9;

enum class Verdict : std::uint8_t { kUndecided, kProven, kRefuted };

// Some columns, and optionally a vector that is zero elsewhere.
struct SparseVector {
  std::vector<Index> support;  // Ascending.
  std::vector<double> values;  // Empty, or one entry per index in the coefficients' field.
};

// It contains the true value, whenever the search was stopped.
struct Interval {
  double lower = 0;
  double upper = 0;
  std::string method;    // What proves the end that the witness does not.
  SparseVector witness;  // Attains the upper end of the spark, and the lower end of the others.

  bool exact() const;  // The ends agree to about seven digits.
};

enum class ErrorNorm : std::uint8_t { kL1, kL2 };

// For every signal x and noise of norm at most epsilon, l1 recovery within that radius errs by at
// most tail * (the l1 norm of x without its K largest entries) + noise * epsilon.
struct ErrorBound {
  ErrorNorm norm = ErrorNorm::kL1;
  double tail = 0;
  double noise = 0;
  std::string method;
};

// Does l1 minimisation recover every K-sparse signal?
struct RecoveryGuarantee {
  Verdict verdict = Verdict::kUndecided;
  std::string method;
  std::vector<ErrorBound> error_bounds;  // If proven.
  // If refuted: a K-sparse signal, and another with its measurements and no larger an l1 norm.
  SparseVector failing_signal;
  SparseVector rival;
  bool tie = false;  // The two norms are equal.
  // No decoder amplifies noise by less than this on its worst K-sparse signal.
  double least_noise_amplification = 0;
};

struct OperatorReport {
  Index sparsity = 0;  // K, the order of `rip`, `rip_rescaled`, `nsp` and `recovery`.
  Interval coherence;
  double welch_bound = 0;
  // Sampled transforms only: sqrt(n) times the largest entry of the whole transform of the basis.
  std::optional<Interval> basis_coherence;
  Interval spark;
  Interval rip;
  Interval rip_rescaled;  // Its witness has the largest eigenvalue, and this the smallest:
  std::vector<Index> weakest_support;
  double best_scale = 1;  // The factor on the operator that centres those two on 1.
  Interval nsp;
  double nsp_l2 = 0;  // A c with norm(v_S) <= c l1(v outside S) / sqrt(K) for null vectors v.
  RecoveryGuarantee recovery;
  Index guaranteed_sparsity = 0;  // The largest that is proved to be recovered.
  Index refuted_sparsity = 0;     // The smallest that is known to fail, or 0.
  bool timed_out = false;
  absl::Duration elapsed;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_REPORT_H_
