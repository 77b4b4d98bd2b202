#include "core/model/priors/prior.h"

#include <cmath>
#include <initializer_list>
#include <utility>

#include "core/runtime/status.h"

namespace lacuna {
namespace {

absl::StatusOr<PriorSpec> Resolved(PriorSpec prior, const Layout& signal) {
  const PriorFamily& family = *prior.family;
  const std::initializer_list<std::pair<const char*, bool>> misplaced = {
      {"axes", !prior.axes.empty() && !family.takes_axes},
      {"periodic", prior.periodic && !family.takes_periodic},
      {"basis", prior.basis && !family.takes_basis},
      {"levels", prior.levels && !family.takes_levels}};
  for (const auto& [option, given] : misplaced) {
    if (given) return Invalid(option, " is set, but this prior has no such option");
  }
  if (!std::isnormal(prior.weight) || prior.weight < 0) {
    return Invalid("weight is ", prior.weight, ", but must be positive and finite");
  }
  if (!prior.axes.empty()) {
    LACUNA_ASSIGN_OR_RETURN(prior.axes, ResolveAxes(prior.axes, signal.shape));
  }
  return prior;
}

}  // namespace

absl::StatusOr<PriorOutline> OutlinePrior(const PriorSpec& prior, const Layout& signal) {
  const absl::StatusOr<PriorSpec> resolved = Resolved(prior, signal);
  absl::StatusOr<PriorOutline> outline =
      resolved.ok() ? prior.family->outline(*resolved, signal) : resolved.status();
  if (outline.ok()) return outline;
  return Invalid("the prior ", prior.family->name, ": ", outline.status().message());
}

Prior BuildPrior(const PriorSpec& prior, const Layout& signal) {
  Prior built = prior.family->build(*Resolved(prior, signal), signal);
  built.term.weight = prior.weight;
  return built;
}

}  // namespace lacuna
