#include "server/translate/sparsity_messages.h"

#include "core/runtime/status.h"
#include "server/translate/array_reader.h"

namespace lacuna::server {
namespace {

absl::StatusOr<BasisKind> ReadKind(v1::BasisKind kind) {
  switch (kind) {
    case v1::BASIS_KIND_UNSPECIFIED:
    case v1::BASIS_KIND_IDENTITY:
      return BasisKind::kIdentity;
    case v1::BASIS_KIND_FOURIER:
      return BasisKind::kFourier;
    case v1::BASIS_KIND_DCT:
      return BasisKind::kDct;
    case v1::BASIS_KIND_HADAMARD:
      return BasisKind::kHadamard;
    case v1::BASIS_KIND_DAUBECHIES:
      return BasisKind::kDaubechies;
    case v1::BASIS_KIND_TOTAL_VARIATION:
      return BasisKind::kTotalVariation;
    default:
      return UnknownKind("the basis kind", kind);
  }
}

absl::StatusOr<BasisSpec> ReadBasis(const v1::Basis& basis) {
  BasisSpec spec;
  LACUNA_ASSIGN_OR_RETURN(spec.kind, ReadKind(basis.kind()));
  if (spec.kind == BasisKind::kDaubechies) {
    spec.order = basis.order();
  } else if (basis.order() != 0) {
    return Invalid("order is ", basis.order(), ", but only a wavelet basis has an order");
  }
  if (basis.has_levels()) spec.levels = basis.levels();
  spec.shift_invariant = basis.shift_invariant();
  return spec;
}

absl::StatusOr<BasisSpec> ReadBasis(const v1::SparsityModel& model) {
  if (model.bases().empty()) return BasisSpec();
  if (model.bases_size() == 1) return ReadBasis(model.bases(0));
  BasisSpec spec;
  spec.kind = BasisKind::kUnion;
  for (const v1::Basis& basis : model.bases()) {
    LACUNA_ASSIGN_OR_RETURN(spec.parts.emplace_back(), ReadBasis(basis));
  }
  return spec;
}

absl::StatusOr<const PriorFamily*> ReadKind(v1::PriorKind kind) {
  switch (kind) {
    case v1::PRIOR_KIND_L1:
      return &kL1Prior;
    case v1::PRIOR_KIND_TV:
      return &kTotalVariationPrior;
    case v1::PRIOR_KIND_BASIS:
      return &kBasisPrior;
    case v1::PRIOR_KIND_WAVELET:
      return &kWaveletPrior;
    case v1::PRIOR_KIND_LOW_RANK:
      return &kLowRankPrior;
    default:
      return UnknownKind("the prior kind", kind);
  }
}

absl::StatusOr<PriorSpec> ReadPrior(const v1::Prior& prior) {
  PriorSpec spec{.axes = {prior.axes().begin(), prior.axes().end()}, .periodic = prior.periodic()};
  LACUNA_ASSIGN_OR_RETURN(spec.family, ReadKind(prior.kind()));
  if (prior.has_weight()) spec.weight = prior.weight();
  if (prior.has_levels()) spec.levels = prior.levels();
  if (prior.has_basis()) {
    LACUNA_ASSIGN_OR_RETURN(spec.basis, ReadBasis(prior.basis()));
  }
  return spec;
}

}  // namespace

absl::Status ReadSparsityModel(const v1::SparsityModel& model, ModelSpec& spec) {
  if (!model.priors().empty() && !model.bases().empty())
    return Invalid("`priors` does not go with `bases`: give the basis as one of the priors");
  LACUNA_ASSIGN_OR_RETURN(spec.basis, ReadBasis(model));
  for (const v1::Prior& prior : model.priors()) {
    LACUNA_ASSIGN_OR_RETURN(spec.priors.emplace_back(), ReadPrior(prior));
  }
  spec.real_signal = model.real_signal() || model.nonnegative();
  spec.bounded = model.has_lower() || model.has_upper();
  return absl::OkStatus();
}

}  // namespace lacuna::server
