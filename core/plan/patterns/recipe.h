// Everything that fixes a sampling pattern, once the defaults are filled in.
//
// The recipes are part of the product: docs/patterns.md states them, and tests pin them.

#ifndef LACUNA_CORE_PLAN_PATTERNS_RECIPE_H_
#define LACUNA_CORE_PLAN_PATTERNS_RECIPE_H_

#include <cstdint>

#include "core/runtime/space.h"

namespace lacuna {

enum class PatternKind : std::uint8_t {
  kVariableDensity,
  kPoissonDisc,
  kLines,
  kPoissonGap,
  kRadial,
  kSpiral
};

constexpr bool IsTrajectory(PatternKind kind) {
  return kind == PatternKind::kRadial || kind == PatternKind::kSpiral;
}

struct PatternRecipe {
  PatternKind kind = PatternKind::kVariableDensity;
  Shape shape;      // Of one frame.
  Index count = 0;  // Of points, lines, spokes or arms.
  std::uint64_t seed = 0;
  bool centered = false;
  Index full_center = 0;
  int decay = 0;
  Index points = 1;  // On each line, spoke or arm.
  bool golden = false;
  double turns = 0;

  // The grid on which points or lines are chosen.
  Shape grid() const {
    return {shape.begin(), shape.end() - (kind == PatternKind::kLines ? 1 : 0)};
  }
};

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_PATTERNS_RECIPE_H_
