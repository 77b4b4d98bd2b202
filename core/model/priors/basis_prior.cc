// The l1 norm of the signal's coefficients in a basis, or of its undecimated wavelet transform.

#include <algorithm>

#include "core/functions/group_norm.h"
#include "core/model/priors/prior.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/sparsity/shift_invariant_wavelet.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

absl::StatusOr<PriorOutline> Outline(const PriorSpec& prior, const Layout& signal) {
  if (!prior.basis) return Invalid("basis is not set");
  const BasisSpec& basis = *prior.basis;
  if (basis.kind == BasisKind::kTotalVariation)
    return Invalid("total variation is a prior of its own, and not a basis");
  const Shape extents = Along(signal.shape, AxesOrAll(prior, signal));
  LACUNA_RETURN_IF_ERROR(CheckBasis(basis, extents));
  PriorOutline outline{.coefficients = {signal.shape, std::max(signal.field, FieldOf(basis))},
                       .bytes = BasisBytes(basis, extents) + 1.0 * sizeof(Index) * signal.size()};
  if (basis.shift_invariant) {
    Shape& shape = outline.coefficients.shape;
    shape.insert(shape.begin(), ShiftInvariantBands(extents, LevelsOf(basis, extents)));
  }
  return outline;
}

Prior Build(const PriorSpec& prior, const Layout& signal) {
  const BasisSpec& basis = *prior.basis;
  const Axes axes = AxesOrAll(prior, signal);
  const Field field = std::max(signal.field, FieldOf(basis));
  const OperatorPtr transform =
      basis.shift_invariant
          ? MakeShiftInvariantWavelets(signal.shape, axes, field, basis.order,
                                       LevelsOf(basis, Along(signal.shape, axes)))
          : InFields(MakeBasisTransform(basis, {signal.shape, field}, axes), signal.field, field);
  return {.term = {basis.kind == BasisKind::kIdentity ? nullptr : transform,
                   MakeGroupNorm(transform->range().size, Width(field))}};
}

}  // namespace

const PriorFamily kBasisPrior = {
    .name = "basis", .takes_axes = true, .takes_basis = true, .outline = Outline, .build = Build};

}  // namespace lacuna
