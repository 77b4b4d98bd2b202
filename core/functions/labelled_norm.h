// The group Lasso's penalty (Yuan and Lin, 2006), for groups of any sizes in any order.

#ifndef LACUNA_CORE_FUNCTIONS_LABELLED_NORM_H_
#define LACUNA_CORE_FUNCTIONS_LABELLED_NORM_H_

#include <span>

#include "core/functions/convex_function.h"

namespace lacuna {

// Each label belongs to an entry of `width` reals, and equal labels form a group. The value is the
// sum over the groups of sqrt(entries) times their Euclidean norm.
FunctionPtr MakeLabelledNorm(std::span<const double> labels, Index width);

}  // namespace lacuna

#endif  // LACUNA_CORE_FUNCTIONS_LABELLED_NORM_H_
