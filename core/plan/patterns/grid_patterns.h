// Chooses the points of a grid that are to be measured.

#ifndef LACUNA_CORE_PLAN_PATTERNS_GRID_PATTERNS_H_
#define LACUNA_CORE_PLAN_PATTERNS_GRID_PATTERNS_H_

#include <vector>

#include "core/plan/patterns/recipe.h"

namespace lacuna {

// Longer schedules would overflow the sum of the weights of their gaps.
inline constexpr Index kLongestSchedule = Index{1} << 20;

// The ascending flat positions of one frame.
std::vector<Index> DrawOnGrid(const PatternRecipe& recipe, Index frame);

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_PATTERNS_GRID_PATTERNS_H_
