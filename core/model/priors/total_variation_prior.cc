// Isotropic total variation: the sum over the samples of the norm of their forward differences.

#include "core/functions/group_norm.h"
#include "core/model/priors/prior.h"
#include "core/operators/sparsity/differences.h"

namespace lacuna {
namespace {

absl::StatusOr<PriorOutline> Outline(const PriorSpec& prior, const Layout& signal) {
  const Axes axes = AxesOrAll(prior, signal);
  // The inverse Gram matrix keeps an eigenvalue for each sample, and a transform's tables.
  PriorOutline outline{.coefficients = signal,
                       .bytes = 1.0 * sizeof(double) * signal.size() +
                                TableBytes(Along(signal.shape, axes), !prior.periodic)};
  outline.coefficients.shape.push_back(std::ssize(axes));
  return outline;
}

Prior Build(const PriorSpec& prior, const Layout& signal) {
  const Axes axes = AxesOrAll(prior, signal);
  return {.term = {MakeDifferences(signal.shape, axes, prior.periodic, signal.field),
                   MakeGroupNorm(signal.size(), std::ssize(axes) * Width(signal.field))},
          .blind_axes = axes};
}

}  // namespace

const PriorFamily kTotalVariationPrior = {
    .name = "tv", .takes_axes = true, .takes_periodic = true, .outline = Outline, .build = Build};

}  // namespace lacuna
