// The function that a convex fit minimises: a weighted sum of the magnitudes of entries.

#ifndef LACUNA_CORE_RECOVER_PROOF_PENALTY_H_
#define LACUNA_CORE_RECOVER_PROOF_PENALTY_H_

#include <algorithm>
#include <cmath>
#include <span>
#include <type_traits>

#include "core/runtime/reduce.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct Penalty {
  // Reals per entry: two for a complex one, times the signals or the axes that share a magnitude.
  Index width = 1;
  std::span<const double> weights;  // One per entry; empty for all ones.
  bool nonnegative = false;         // Needs a width of 1.

  double weight(Index entry) const { return weights.empty() ? 1.0 : weights[entry]; }
  bool has_free_entries() const { return std::ranges::find(weights, 0.0) != weights.end(); }

  // The smallest weight above zero, or 1.
  double LeastWeight() const;

  // Infinite where x is not allowed, and NaN if it holds one.
  double Value(std::span<const double> x, Workspace& workspace) const;

  // The least multiple of the weights that bounds the dual correlations `u`, free entries aside.
  double Gauge(std::span<const double> u, Workspace& workspace) const;
};

// The magnitude of entry j. With `two_sided` at 0 and not 1, negative reals have none.
template <typename Width, typename T>
T Magnitude(Width width, const T* v, Index j, T two_sided = 1) {
  if constexpr (std::is_same_v<Width, std::integral_constant<Index, 1>>) {
    return std::max(v[j], -two_sided * v[j]);
  } else {
    return std::sqrt(Squared(width, v, j));
  }
}

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_PENALTY_H_
