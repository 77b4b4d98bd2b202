#include "core/model/priors/basis.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/linalg/validation.h"
#include "core/operators/algebra/axes.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/sparsity/daubechies.h"
#include "core/operators/sparsity/wavelet.h"
#include "core/operators/transforms/separable_transform.h"

namespace lacuna {
namespace {

constexpr Index kMostParts = 8;
constexpr Index kMostWaveletAxes = 3;

absl::Status CheckWavelet(const BasisSpec& basis, const Shape& extents) {
  const bool wavelet = basis.kind == BasisKind::kDaubechies;
  if (!wavelet && basis.levels) {
    return absl::InvalidArgumentError(
        absl::StrCat("levels is ", *basis.levels, ", but only a wavelet basis has levels"));
  }
  if (!wavelet && basis.shift_invariant) {
    return absl::InvalidArgumentError(
        "shift_invariant is set, but only a single wavelet basis can be made shift-invariant");
  }
  if (wavelet && (basis.order < 1 || basis.order > kMaxDaubechiesOrder)) {
    return absl::InvalidArgumentError(absl::StrCat("the wavelet order is ", basis.order,
                                                   ", but must be from 1 (haar) to ",
                                                   kMaxDaubechiesOrder));
  }
  if (wavelet && !basis.shift_invariant && std::ssize(Squeezed(extents)) > kMostWaveletAxes) {
    return absl::InvalidArgumentError(
        absl::StrCat("an orthonormal wavelet basis spans at most ", kMostWaveletAxes,
                     " axes, but this one would span ", ShapeText(extents),
                     "; use `priors` to name the axes that it should act along"));
  }
  if (basis.levels && (*basis.levels < 1 || *basis.levels > MaxWaveletLevels(extents))) {
    return absl::InvalidArgumentError(
        absl::StrCat("levels is ", *basis.levels, ", but must be from 1 to ",
                     MaxWaveletLevels(extents), " for a signal of shape ", ShapeText(extents)));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckBasis(const BasisSpec& basis, const Shape& extents) {
  if (absl::Status status = CheckWavelet(basis, extents);
      !status.ok() || basis.kind != BasisKind::kUnion)
    return status;
  if (basis.parts.size() < 2 || std::ssize(basis.parts) > kMostParts) {
    return absl::InvalidArgumentError(absl::StrCat("the union has ", basis.parts.size(),
                                                   " bases, but must have from 2 to ", kMostParts));
  }
  for (const BasisSpec& part : basis.parts) {
    if (part.kind == BasisKind::kUnion || part.kind == BasisKind::kTotalVariation ||
        part.shift_invariant) {
      return absl::InvalidArgumentError(
          "a union is of orthonormal bases: total variation and shift-invariant wavelets are "
          "transforms of the signal, and cannot be parts of one");
    }
    if (absl::Status status = CheckWavelet(part, extents); !status.ok()) return status;
  }
  return absl::OkStatus();
}

std::span<const BasisSpec> Parts(const BasisSpec& basis) {
  return basis.kind == BasisKind::kUnion ? std::span(basis.parts) : std::span(&basis, 1);
}

Field FieldOf(const BasisSpec& basis) {
  return std::ranges::count(Parts(basis), BasisKind::kFourier, &BasisSpec::kind) > 0
             ? Field::kComplex
             : Field::kReal;
}

int LevelsOf(const BasisSpec& wavelet, const Shape& extents) {
  return wavelet.levels.value_or(DefaultWaveletLevels(extents, wavelet.order));
}

double BasisBytes(const BasisSpec& basis, const Shape& extents) {
  double bytes = 0;
  for (const BasisSpec& part : Parts(basis)) {
    if (part.kind == BasisKind::kFourier || part.kind == BasisKind::kDct)
      bytes += TableBytes(extents, part.kind == BasisKind::kDct);
  }
  return bytes;
}

OperatorPtr MakeBasisTransform(const BasisSpec& basis, const Layout& signal, const Axes& axes) {
  const Shape extents = Along(signal.shape, axes);
  switch (basis.kind) {
    case BasisKind::kFourier:
      return MakeFourierTransform(signal.shape, axes);
    case BasisKind::kDct:
      return MakeDctTransform(signal.shape, axes, signal.field);
    case BasisKind::kHadamard:
      return MakeHadamardTransform(signal.shape, axes, signal.field);
    case BasisKind::kDaubechies:
      return AlongAxes(
          MakeWaveletTransform(extents, signal.field, basis.order, LevelsOf(basis, extents)),
          signal.shape, axes);
    default:
      return Identity(signal.space());
  }
}

}  // namespace lacuna
