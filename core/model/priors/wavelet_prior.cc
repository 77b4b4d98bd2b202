// The l1 norm of an orthogonal wavelet transform, averaged over all shifts of the signal.
//
// In d axes, that is the l1 norm of the undecimated transform with level j (1 is the finest)
// weighted by 2^(-j d / 2). With equal weights the coarse bands would dominate.

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/functions/group_norm.h"
#include "core/model/priors/prior.h"
#include "core/operators/sparsity/wavelet.h"

namespace lacuna {
namespace {

// On scans and photographs db2 predicts better than Haar's wavelet, and more levels add nothing.
constexpr int kOrder = 2;
constexpr int kMostDefaultLevels = 3;

PriorSpec Unweighted(const PriorSpec& prior, const Layout& signal) {
  const int fitting = DefaultWaveletLevels(Along(signal.shape, AxesOrAll(prior, signal)), kOrder);
  return {.family = &kBasisPrior,
          .axes = prior.axes,
          .basis = BasisSpec{.kind = BasisKind::kDaubechies,
                             .order = kOrder,
                             .levels = prior.levels.value_or(std::min(fitting, kMostDefaultLevels)),
                             .shift_invariant = true}};
}

absl::StatusOr<PriorOutline> Outline(const PriorSpec& prior, const Layout& signal) {
  return kBasisPrior.outline(Unweighted(prior, signal), signal);
}

Prior Build(const PriorSpec& prior, const Layout& signal) {
  const PriorSpec unweighted = Unweighted(prior, signal);
  const int levels = *unweighted.basis->levels;
  const Index axes = std::ssize(Squeezed(Along(signal.shape, AxesOrAll(prior, signal))));
  const auto weight = [axes](int level) { return std::exp2(-0.5 * level * axes); };
  Buffer<double> weights = {weight(levels)};  // The approximation counts as the coarsest level.
  for (int level = levels; level >= 1; --level)
    weights.insert(weights.end(), (Index{1} << axes) - 1, weight(level));

  Prior built = kBasisPrior.build(unweighted, signal);
  built.term.function = MakeGroupNorm(built.term.transform->range().size, Width(signal.field),
                                      SharedValues::Adopt(std::move(weights)));
  return built;
}

}  // namespace

const PriorFamily kWaveletPrior = {.name = "wavelet",
                                   .takes_axes = true,
                                   .takes_levels = true,
                                   .outline = Outline,
                                   .build = Build};

}  // namespace lacuna
