#include "core/certify/evidence/structure.h"

#include <algorithm>
#include <cmath>
#include <variant>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/linalg/random.h"
#include "core/linalg/vectors.h"
#include "core/runtime/buffer.h"

namespace lacuna {
namespace {

// Whether the dictionary is rows of `transform` or of its inverse.
bool IsRowsOf(const Model& model, TransformKind transform, BasisKind basis) {
  const auto* sampled = std::get_if<SampledTransform>(&model.spec.sensing);
  if (sampled == nullptr) return false;
  return (sampled->kind == transform && model.spec.basis.kind == BasisKind::kIdentity) ||
         (sampled->kind == TransformKind::kSample && model.spec.basis.kind == basis);
}

bool IsPrime(Index n) {
  for (Index divisor = 2; divisor * divisor <= n; ++divisor) {
    if (n % divisor == 0) return false;
  }
  return n > 1;
}

}  // namespace

absl::Status CheckCertifiable(const Model& model) {
  if (!model.spec.priors.empty() || model.spec.bounded) {
    return absl::InvalidArgumentError(
        "`priors`, `lower` and `upper` cannot be certified: a certificate is for the l1 norm in "
        "`bases`");
  }
  if (model.outline.analysis) {
    return absl::InvalidArgumentError(
        "total variation and shift-invariant wavelets cannot be certified: they are not bases");
  }
  if (model.sensing->domain().field == model.dictionary->domain().field) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "a real signal in the Fourier basis cannot be certified, because different coefficients give "
      "the same signal; certify it as a complex signal, which covers the real ones");
}

bool HasFlatSpectrum(const Model& model, Workspace& workspace) {
  const LinearOperator& op = *model.dictionary;
  if (op.traits().orthonormal_rows) return true;
  if (!std::holds_alternative<SampledTransform>(model.spec.sensing)) return false;
  // G (2 G - 1) (G - 1) vanishes on a random vector only if it does on all.
  Buffer<double> v(op.domain().reals());
  Buffer<double> next(v.size());
  Buffer<double> y(op.range().reals());
  RandomStream random(0, RandomUse::kSearch);
  for (double& entry : v) entry = random.Uniform() - 0.5;
  const double size = Norm(v);
  for (const double root : {0.0, 0.5, 1.0}) {
    op.Apply(v, y, workspace);
    op.ApplyAdjoint(y, next, workspace);
    AddScaled(-root, v, next);
    v.swap(next);
  }
  return Norm(v) <= 1e-13 * size;
}

bool IsShiftInvariant(const Model& model) {
  return IsRowsOf(model, TransformKind::kFourier, BasisKind::kFourier) ||
         IsRowsOf(model, TransformKind::kHadamard, BasisKind::kHadamard);
}

Index IndependentByTheorem(const Model& model) {
  const Index n = model.dictionary->domain().size;
  if (!IsRowsOf(model, TransformKind::kFourier, BasisKind::kFourier) ||
      std::ranges::max(model.spec.shape) != n) {
    return 0;
  }
  std::vector<bool> known(n, false);
  const auto& sampled = std::get<SampledTransform>(model.spec.sensing);
  for (const Index row : std::get<std::vector<Index>>(sampled.rows)) {
    const Index frequency = sampled.centered ? (row + n - n / 2) % n : row;
    known[frequency] = true;
    // A real signal's spectrum is symmetric, so each row tells its mirror image too.
    if (model.dictionary->domain().field == Field::kReal) known[(n - frequency) % n] = true;
  }
  // Every minor of a prime-order Fourier matrix is non-zero (Chebotarev).
  if (IsPrime(n)) return std::count(known.begin(), known.end(), true);
  // Consecutive rows are a Vandermonde matrix with distinct nodes.
  Index longest = 0;
  for (Index i = 0, run = 0; i < 2 * n; ++i) {
    run = known[i < n ? i : i - n] ? run + 1 : 0;
    longest = std::max(longest, run);
  }
  return std::min(longest, n);
}

}  // namespace lacuna
