// Chooses the points of a grid that are to be measured.

#ifndef LACUNA_CORE_PLAN_PATTERNS_GRID_PATTERNS_H_
#define LACUNA_CORE_PLAN_PATTERNS_GRID_PATTERNS_H_

#include <stop_token>
#include <vector>

#include "core/plan/patterns/recipe.h"

namespace lacuna {

// Longer schedules would overflow the sum of the weights of their gaps.
inline constexpr Index kLongestSchedule = Index{1} << 20;

// The ascending flat positions of one frame. The result means nothing once a stop is requested.
std::vector<Index> DrawOnGrid(const PatternRecipe& recipe, Index frame,
                              const std::stop_token& stop);

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_PATTERNS_GRID_PATTERNS_H_
