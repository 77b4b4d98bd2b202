// Paths through frequencies that lie off the grid.

#ifndef LACUNA_CORE_PLAN_PATTERNS_TRAJECTORIES_H_
#define LACUNA_CORE_PLAN_PATTERNS_TRAJECTORIES_H_

#include <stop_token>

#include "core/plan/patterns/recipe.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// A row for each sample and a column for each axis, in cycles per field of view, one spoke or arm
// after another. The result means nothing once a stop is requested.
Buffer<double> DrawTrajectory(const PatternRecipe& recipe, const std::stop_token& stop);

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_PATTERNS_TRAJECTORIES_H_
