#include "core/functions/convex_function.h"

namespace lacuna {

Index ConvexFunction::CountSupport(std::span<const double> v) const {
  return CountNonZeros(v, block_);
}

}  // namespace lacuna
