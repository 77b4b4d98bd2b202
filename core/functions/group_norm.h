// The weighted sum of the Euclidean norms of groups of reals. That is l1 for real or complex
// entries, the isotropic norm of a gradient, and the norm of joint sparsity.

#ifndef LACUNA_CORE_FUNCTIONS_GROUP_NORM_H_
#define LACUNA_CORE_FUNCTIONS_GROUP_NORM_H_

#include <cmath>
#include <type_traits>

#include "core/functions/convex_function.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// Of `count` groups of `width` reals. The weights are as in Groups, and may be zero.
FunctionPtr MakeGroupNorm(Index count, Index width, SharedValues weights = {});

// The magnitude of group j. With `two_sided` at 0 and not 1, negative reals have none.
template <typename Width, typename T>
T Magnitude(Width width, const T* v, Index j, T two_sided = 1) {
  if constexpr (std::is_same_v<Width, std::integral_constant<Index, 1>>) {
    return std::max(v[j], -two_sided * v[j]);
  } else {
    return std::sqrt(Squared(width, v, j));
  }
}

}  // namespace lacuna

#endif  // LACUNA_CORE_FUNCTIONS_GROUP_NORM_H_
