#include "core/plan/plan.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_format.h"

namespace lacuna {
namespace {

constexpr Index kLargestCount = std::numeric_limits<std::int32_t>::max();

template <typename Value>
absl::Status Refuse(const char* field, Value value, const std::string& rule) {
  return absl::InvalidArgumentError(
      absl::StrFormat("%s is %.10g, but must be %s", field, static_cast<double>(value), rule));
}

absl::Status Validate(Index length, const PlanOptions& options) {
  if (length < 1 || length > kLargestCount) {
    return Refuse("length", length, absl::StrFormat("from 1 to %d", kLargestCount));
  }
  if (!(options.probability > 0) || !(options.probability < 1)) {
    return Refuse("probability", options.probability, "above 0 and below 1");
  }
  if (!(options.basis_coherence >= 1) || !std::isfinite(options.basis_coherence)) {
    return Refuse("basis_coherence", options.basis_coherence, "finite and at least 1");
  }
  return absl::OkStatus();
}

// An upper bound on the logarithm of n choose k, by the binary entropy.
double LogChoose(double n, double k) {
  return k >= n ? 0 : k * std::log(n / k) - (n - k) * std::log1p(-k / n);
}

double Square(double x) { return x * x; }

std::vector<ProvedCount> ProvedCounts(const MeasurementPlan& plan, const PlanOptions& options) {
  const auto n = static_cast<double>(plan.length);
  const auto k = static_cast<double>(plan.sparsity);
  const double risk = 1 - options.probability;
  const double bound = Square(options.basis_coherence);
  std::vector<ProvedCount> counts;
  const auto add = [&](CountSide side, const char* name, const char* claim, double rows) {
    counts.push_back({name, claim, side, std::ceil(rows), std::ceil(rows) > n});
  };

  const double order = std::min(2 * k, n);
  add(CountSide::kNecessary, "any_method", "any method to recover every signal this sparse", order);
  if (2 * k <= n) {
    add(CountSide::kNecessary, "restricted_isometry",
        "any matrix to have a restricted isometry constant of 1/2 at twice this sparsity",
        0.28 * k * std::log(n / k));
  }
  if (options.kind != SignalKind::kComplex) {  // Gordon's escape through a mesh.
    add(CountSide::kSufficient, "gaussian_one_signal", "a Gaussian matrix to recover one signal",
        Square(std::sqrt(plan.transition.centre) + std::sqrt(-2 * std::log(risk))) + 1);
  }
  // Singular values within 1 +- spread give a constant of 1 / sqrt(2), the sharp threshold.
  const double spread = std::sqrt(1 + 1 / std::numbers::sqrt2) - 1;
  const double margin = std::sqrt(2 * (LogChoose(n, order) + std::log(2 / risk)));
  add(CountSide::kSufficient, "gaussian_every_signal",
      "a Gaussian matrix to recover every signal this sparse",
      Square((std::sqrt(order) + margin) / spread));
  add(CountSide::kSufficient, "sampled_known_support",
      "random samples to keep squared norms within 1 +- 1/2 on one known support",
      32 * bound * k * std::log(2 * k / risk) / 3);
  if (k >= 2) {
    add(CountSide::kSufficient, "sampled_one_signal",
        "random samples of an orthonormal system to recover one signal",
        82 * bound * k *
            (2 * std::log(4 * n) * std::log(12 / risk) +
             std::log(k) * std::log(12 * std::log(k) / risk)));
  }
  return counts;
}

Index Recommend(Index length, Index sparsity, const PlanOptions& options) {
  const double rows = FindTransition(length, sparsity, options.kind).RowsFor(options.probability);
  return std::clamp(static_cast<Index>(std::ceil(rows)), sparsity, length);
}

MeasurementPlan MakePlan(Index length, Index sparsity, const PlanOptions& options) {
  MeasurementPlan plan;
  plan.length = length;
  plan.sparsity = sparsity;
  plan.kind = options.kind;
  plan.transition = FindTransition(length, sparsity, options.kind);
  plan.recommended = Recommend(length, sparsity, options);
  if (sparsity > 0) plan.proved = ProvedCounts(plan, options);
  if (plan.recommended == length) {
    plan.notes.emplace_back("There is nothing to gain: measure every entry of the signal.");
  }
  return plan;
}

}  // namespace

double MeasurementPlan::ChanceOfSuccess(Index equations) const {
  if (equations >= length) return 1;
  const double shortfall = transition.centre - static_cast<double>(equations);
  return std::erfc(shortfall / transition.deviation / std::numbers::sqrt2) / 2;
}

absl::StatusOr<MeasurementPlan> PlanForSparsity(Index length, Index sparsity,
                                                const PlanOptions& options) {
  if (absl::Status status = Validate(length, options); !status.ok()) return status;
  if (sparsity < 1 || sparsity > length) {
    return Refuse("sparsity", sparsity, absl::StrFormat("from 1 to the length, %d", length));
  }
  return MakePlan(length, sparsity, options);
}

absl::StatusOr<MeasurementPlan> PlanForRows(Index length, Index rows, const PlanOptions& options) {
  if (absl::Status status = Validate(length, options); !status.ok()) return status;
  if (rows < 1) return Refuse("rows", rows, "at least 1");
  Index carried = 0;
  for (Index too_many = length + 1; too_many - carried > 1;) {
    const Index middle = (carried + too_many) / 2;
    (Recommend(length, middle, options) <= rows ? carried : too_many) = middle;
  }
  MeasurementPlan plan = MakePlan(length, carried, options);
  if (carried == 0) {
    plan.notes.push_back(
        absl::StrFormat("Even one non-zero needs %d measurements.", Recommend(length, 1, options)));
  }
  return plan;
}

absl::StatusOr<EmbeddingPlan> PlanEmbedding(const EmbeddingGoal& goal) {
  if (goal.points < 2) return Refuse("points", goal.points, "at least 2");
  if (goal.dimension < 0) return Refuse("dimension", goal.dimension, "positive");
  const double e = goal.distortion;
  if (!(e > 0) || !(e < 1)) return Refuse("distortion", e, "above 0 and below 1");
  if (!(goal.probability >= 0) || !(goal.probability < 1)) {
    return Refuse("probability", goal.probability, "at least 0 and below 1");
  }
  const double rate = e * e / 2 - e * e * e / 3;
  const double risk = 1 - goal.probability;
  const double spread = 4 * std::log(static_cast<double>(goal.points));
  const double rows = std::ceil((spread - 2 * std::log(risk)) / rate);
  if (!(rows <= kLargestCount)) {
    return Refuse("distortion", e, absl::StrFormat("larger: it takes %.3g dimensions", rows));
  }

  EmbeddingPlan plan;
  plan.recommended = static_cast<Index>(rows);
  const auto add = [&](const char* name, const char* claim, double count) {
    const bool vacuous = goal.dimension > 0 && std::ceil(count) > goal.dimension;
    plan.proved.push_back({name, claim, CountSide::kSufficient, std::ceil(count), vacuous});
  };
  add("every_pair", "a random matrix to keep every distance", rows);
  add("existence", "some matrix to keep every distance", spread / rate);
  add("one_pair", "a random matrix to keep one given distance", 2 * std::log(2 / risk) / rate);
  if (goal.points - 1 <= plan.recommended) {
    plan.notes.push_back(absl::StrFormat(
        "%d points embed exactly in %d dimensions, by projecting on the space that they span.",
        goal.points, goal.points - 1));
  }
  if (goal.dimension > 0 && goal.dimension <= plan.recommended) {
    plan.notes.push_back(absl::StrFormat(
        "There is nothing to gain: the points have only %d dimensions now.", goal.dimension));
  }
  return plan;
}

}  // namespace lacuna
