// Draws seeded sampling patterns: masks, schedules and trajectories.

#ifndef LACUNA_CORE_PLAN_PATTERN_H_
#define LACUNA_CORE_PLAN_PATTERN_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/plan/patterns/recipe.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// As a request gives it. proto/lacuna/v1/pattern.proto explains the fields.
struct PatternSpec {
  PatternKind kind = PatternKind::kVariableDensity;
  Shape shape;
  std::optional<Index> count;  // Exactly one of these two.
  std::optional<double> acceleration;
  std::uint64_t seed = 0;
  bool centered = false;
  std::optional<Index> full_center;
  std::optional<int> decay;
  std::optional<Index> frames;
  std::optional<Index> points;
  bool golden = false;
  std::optional<double> turns;
};

// What a pattern will be, found without drawing it.
struct PatternOutline {
  PatternRecipe recipe;
  Index frames = 1;
  Shape shape;  // Of the signal, with any frames.
  Index samples = 0;
  double acceleration = 1;
  double bytes = 0;  // That drawing it allocates.
};

absl::StatusOr<PatternOutline> OutlinePattern(const PatternSpec& spec);

struct Pattern {
  std::vector<Index> indices;  // On a grid: ascending flat positions.
  Buffer<double> trajectory;   // Otherwise.
  double coherence = 0;        // The peak side lobe of the worst frame.
};

Pattern DrawPattern(const PatternOutline& outline, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_PATTERN_H_
