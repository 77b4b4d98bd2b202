#include "core/functions/convex_function.h"

namespace lacuna {

Index ConvexFunction::CountSupport(std::span<const double> v) const {
  return CountNonZeros(v, block_);
}

std::vector<NormPart> ConvexFunction::Parts(Index reals) const {
  std::vector<NormPart> parts(groups() == nullptr ? 0 : reals / groups()->width);
  for (Index i = 0; !parts.empty() && i < reals; ++i) parts[i / groups()->width].reals.push_back(i);
  for (Index j = 0; j < std::ssize(parts); ++j)
    parts[j].weight = groups()->weight(j, std::ssize(parts));
  return parts;
}

}  // namespace lacuna
