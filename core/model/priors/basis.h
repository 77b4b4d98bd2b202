// The bases in which a signal can be sparse: their checks, their sizes and their transforms.

#ifndef LACUNA_CORE_MODEL_PRIORS_BASIS_H_
#define LACUNA_CORE_MODEL_PRIORS_BASIS_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/model/sensing/layout.h"
#include "core/operators/linear_operator.h"

namespace lacuna {

enum class BasisKind : std::uint8_t {
  kIdentity,
  kFourier,
  kDct,
  kHadamard,
  kDaubechies,
  kTotalVariation,
  kUnion
};

struct BasisSpec {
  BasisKind kind = BasisKind::kIdentity;
  int order = 1;                      // Daubechies only: vanishing moments, from 1 (Haar) to 10.
  std::optional<int> levels;          // Daubechies only; the default is PyWavelets' dwt_max_level.
  bool shift_invariant = false;       // Daubechies only.
  std::vector<BasisSpec> parts = {};  // Union only: two or more orthonormal bases.
};

// `extents` are those of the axes that the basis transforms.
absl::Status CheckBasis(const BasisSpec& basis, const Shape& extents);

// The rest take a basis that has been checked.

// The parts of a union, or else the basis itself.
std::span<const BasisSpec> Parts(const BasisSpec& basis);

Field FieldOf(const BasisSpec& basis);
int LevelsOf(const BasisSpec& wavelet, const Shape& extents);
double BasisBytes(const BasisSpec& basis, const Shape& extents);

// From a signal to its coefficients in one orthonormal basis. The Fourier basis needs a complex
// one.
OperatorPtr MakeBasisTransform(const BasisSpec& basis, const Layout& signal, const Axes& axes);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_PRIORS_BASIS_H_
