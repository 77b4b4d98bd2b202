// Paths through frequencies that lie off the grid.

#ifndef LACUNA_CORE_PLAN_PATTERNS_TRAJECTORIES_H_
#define LACUNA_CORE_PLAN_PATTERNS_TRAJECTORIES_H_

#include "core/plan/patterns/recipe.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// A row for each sample and a column for each axis, in cycles per field of view, one spoke or arm
// after another.
Buffer<double> DrawTrajectory(const PatternRecipe& recipe);

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_PATTERNS_TRAJECTORIES_H_
