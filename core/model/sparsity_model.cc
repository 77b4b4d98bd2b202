#include "core/model/sparsity_model.h"

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/model/validation.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/stacking.h"
#include "core/operators/sparsity/analysis.h"
#include "core/operators/sparsity/daubechies.h"
#include "core/operators/sparsity/wavelet.h"
#include "core/operators/transforms/separable_transform.h"

namespace lacuna {
namespace {

constexpr Index kMostParts = 8;

// The parts of a union, or else the basis itself.
template <typename Spec>
std::span<Spec> Parts(Spec& basis) {
  return basis.kind == BasisKind::kUnion ? std::span<Spec>(basis.parts)
                                         : std::span<Spec>(&basis, 1);
}

int Levels(const BasisSpec& basis, const Shape& shape) {
  return basis.levels.value_or(DefaultWaveletLevels(shape, basis.order));
}

absl::Status CheckWavelet(const BasisSpec& basis, const Shape& shape) {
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
  if (basis.levels && (*basis.levels < 1 || *basis.levels > MaxWaveletLevels(shape))) {
    return absl::InvalidArgumentError(
        absl::StrCat("levels is ", *basis.levels, ", but must be from 1 to ",
                     MaxWaveletLevels(shape), " for a signal of shape ", ShapeText(shape)));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckBasis(const BasisSpec& basis, const Shape& shape) {
  if (absl::Status status = CheckWavelet(basis, shape);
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
    if (absl::Status status = CheckWavelet(part, shape); !status.ok()) return status;
  }
  return absl::OkStatus();
}

Field FieldOf(const BasisSpec& basis) {
  return std::ranges::count(Parts(basis), BasisKind::kFourier, &BasisSpec::kind) > 0
             ? Field::kComplex
             : Field::kReal;
}

Shape CoefficientShape(const BasisSpec& basis, const Shape& shape) {
  Shape result = shape;
  if (basis.kind == BasisKind::kUnion) result.insert(result.begin(), std::ssize(basis.parts));
  if (basis.shift_invariant)
    result.insert(result.begin(), ShiftInvariantBands(shape, Levels(basis, shape)));
  if (basis.kind == BasisKind::kTotalVariation) result.push_back(std::ssize(shape));
  return result;
}

int CountTransformTables(const BasisSpec& basis) {
  return static_cast<int>(std::ranges::count_if(Parts(basis), [](const BasisSpec& part) {
    return part.kind == BasisKind::kFourier || part.kind == BasisKind::kDct ||
           part.kind == BasisKind::kTotalVariation;
  }));
}

bool UsesWaveletsOrTotalVariation(const BasisSpec& basis) {
  return std::ranges::any_of(Parts(basis), [](const BasisSpec& part) {
    return part.kind == BasisKind::kDaubechies || part.kind == BasisKind::kTotalVariation;
  });
}

OperatorPtr MakeBasisTransform(const BasisSpec& basis, const Shape& shape, Field field) {
  switch (basis.kind) {
    case BasisKind::kFourier:
      return MakeFourierTransform(shape);
    case BasisKind::kDct:
      return MakeDctTransform(shape, field);
    case BasisKind::kHadamard:
      return MakeHadamardTransform(shape, field);
    case BasisKind::kDaubechies:
      return MakeWaveletTransform(shape, field, basis.order, *basis.levels);
    default:
      return ChangeField(EntryCount(shape), field, field);
  }
}

void AddSparsityModel(const ModelOutline& outline, Model& model) {
  BasisSpec& basis = model.spec.basis;
  const Shape& shape = model.spec.shape;
  const Field field = outline.coefficients.field;
  for (BasisSpec& part : Parts(basis)) {
    if (part.kind == BasisKind::kDaubechies) part.levels = Levels(part, shape);
  }
  if (basis.kind == BasisKind::kTotalVariation) {
    model.analysis = MakeTotalVariation(shape, field);
  } else if (basis.shift_invariant) {
    model.analysis = MakeShiftInvariantWavelets(shape, field, basis.order, *basis.levels);
  } else if (basis.kind != BasisKind::kIdentity) {
    std::vector<OperatorPtr> parts;
    for (const BasisSpec& part : Parts(basis)) {
      parts.push_back(
          Adjoint(MakeBasisTransform(part, shape, field), /*has_orthonormal_rows=*/true));
    }
    model.synthesis =
        InFields(parts.size() == 1 ? parts[0] : SideBySide(parts), field, outline.signal.field);
  }
}

}  // namespace lacuna
