// The sum of the magnitudes of the signal's own entries.

#include "core/functions/group_norm.h"
#include "core/model/priors/prior.h"

namespace lacuna {
namespace {

absl::StatusOr<PriorOutline> Outline(const PriorSpec& /*prior*/, const Layout& signal) {
  return PriorOutline{.coefficients = signal};
}

Prior Build(const PriorSpec& /*prior*/, const Layout& signal) {
  return {.term = {nullptr, MakeGroupNorm(signal.size(), Width(signal.field))}};
}

}  // namespace

const PriorFamily kL1Prior = {.name = "l1", .outline = Outline, .build = Build};

}  // namespace lacuna
