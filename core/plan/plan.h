// How many measurements a signal needs, and how many dimensions a set of points needs.

#ifndef LACUNA_CORE_PLAN_PLAN_H_
#define LACUNA_CORE_PLAN_PLAN_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/recover/l1/transition.h"
#include "core/runtime/space.h"

namespace lacuna {

struct PlanOptions {
  SignalKind kind = SignalKind::kReal;
  double probability = 0.99;  // Of success, in (0, 1).
  // sqrt(n) times the largest inner product of a sampling vector with a sparsity vector. Only the
  // proved counts for sampled orthonormal systems depend on it.
  double basis_coherence = 1;
};

enum class CountSide : std::uint8_t { kNecessary, kSufficient };

struct ProvedCount {
  std::string name;   // A fixed identifier.
  std::string claim;  // What this many measurements are necessary or sufficient for.
  CountSide side = CountSide::kSufficient;
  double rows = 0;       // A whole number, which may be huge.
  bool vacuous = false;  // It exceeds the signal's length.
};

struct MeasurementPlan {
  Index length = 0;
  Index sparsity = 0;
  SignalKind kind = SignalKind::kReal;
  Transition transition;
  Index recommended = 0;  // The fewest measurements predicted to reach the probability.
  std::vector<ProvedCount> proved;
  std::vector<std::string> notes;

  // The predicted chance of recovering one signal from so many equations.
  double ChanceOfSuccess(Index equations) const;
};

absl::StatusOr<MeasurementPlan> PlanForSparsity(Index length, Index sparsity,
                                                const PlanOptions& options);

// The plan for the largest sparsity, possibly 0, whose recommended count is within `rows`.
absl::StatusOr<MeasurementPlan> PlanForRows(Index length, Index rows, const PlanOptions& options);

struct EmbeddingGoal {
  Index points = 0;
  double distortion = 0;      // Squared distances are to stay within 1 +- this, in (0, 1).
  double probability = 0.99;  // In [0, 1); 0 asks only that such an embedding exists.
  Index dimension = 0;        // Of the points now, or 0 if unknown.
};

struct EmbeddingPlan {
  Index recommended = 0;  // Proved for Gaussian and Rademacher matrices and random projections.
  std::vector<ProvedCount> proved;
  std::vector<std::string> notes;
};

// The Johnson-Lindenstrauss lemma, with the constants of Achlioptas (2003).
absl::StatusOr<EmbeddingPlan> PlanEmbedding(const EmbeddingGoal& goal);

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_PLAN_H_
