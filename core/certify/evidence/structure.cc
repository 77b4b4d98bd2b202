#include "core/certify/evidence/structure.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <variant>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/linalg/random.h"
#include "core/linalg/vectors.h"
#include "core/runtime/buffer.h"

namespace lacuna {
namespace {

// Two ways to compute one product agree to this share, unless they are of different operators.
constexpr double kSameProduct = 1e-12;

// A linear identity that holds for a random vector holds for all.
Buffer<double> RandomVector(Space space) {
  Buffer<double> v(space.reals());
  RandomStream random(0, RandomUse::kSearch);
  for (double& entry : v) entry = random.Uniform() - 0.5;
  return v;
}

Buffer<double> Image(const LinearOperator& op, std::span<const double> v, Workspace& workspace) {
  Buffer<double> y(op.range().reals());
  op.Apply(v, y, workspace);
  return y;
}

// Whether the dictionary is rows of `transform` or of its inverse, along every axis. It is compared
// with a model that has only the options which the theorems allow for.
bool IsRowsOf(const Model& model, TransformKind transform, BasisKind basis, Workspace& workspace) {
  const auto* sampled = std::get_if<SampledTransform>(&model.spec.sensing);
  if (sampled == nullptr) return false;
  const bool forward = sampled->kind == transform && model.spec.basis.kind == BasisKind::kIdentity;
  const bool inverse = sampled->kind == TransformKind::kSample && model.spec.basis.kind == basis;
  if (!forward && !inverse) return false;
  SampledTransform rows;
  rows.kind = sampled->kind;
  rows.rows = sampled->rows;
  rows.centered = sampled->centered;
  rows.sequency = sampled->sequency;
  ModelSpec spec;
  spec.shape = model.spec.shape;
  spec.sensing = std::move(rows);
  spec.basis.kind = model.spec.basis.kind;
  spec.data_field = model.spec.data_field;
  spec.real_signal = model.spec.real_signal;
  const absl::StatusOr<Model> plain = MakeModel(std::move(spec), workspace);
  const LinearOperator& op = *model.dictionary;
  if (!plain.ok() || plain->dictionary->domain().reals() != op.domain().reals() ||
      plain->dictionary->range().reals() != op.range().reals()) {
    return false;
  }
  const Buffer<double> v = RandomVector(op.domain());
  Buffer<double> difference = Image(op, v, workspace);
  AddScaled(-1, Image(*plain->dictionary, v, workspace), difference);
  return Norm(difference) <= kSameProduct * Norm(v);
}

Buffer<double> TimesI(Buffer<double> v) {
  for (Index i = 0; i < std::ssize(v); i += 2) v[i] = -std::exchange(v[i + 1], v[i]);
  return v;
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

bool IsLinearOverItsField(const LinearOperator& op, Workspace& workspace) {
  if (op.domain().field == Field::kReal) return true;
  if (op.range().field == Field::kReal) return false;
  const Buffer<double> v = RandomVector(op.domain());
  Buffer<double> difference = Image(op, TimesI(v), workspace);
  const double size = std::max(SafeNorm(difference), op.traits().norm_bound.value_or(0) * Norm(v));
  AddScaled(-1, TimesI(Image(op, v, workspace)), difference);
  return !(SafeNorm(difference) > kSameProduct * size);
}

bool HasFlatSpectrum(const Model& model, Workspace& workspace) {
  const LinearOperator& op = *model.dictionary;
  if (op.traits().orthonormal_rows) return true;
  if (!std::holds_alternative<SampledTransform>(model.spec.sensing)) return false;
  // With G = A* A, the spectrum is flat if A (G - 1/2) (G - 1) vanishes while A does not. Ending
  // with A and not G keeps a small singular value from being squared into nothing.
  constexpr double kLeastImage = 1e-6;
  constexpr double kVanished = 1e-13;
  Buffer<double> v = RandomVector(op.domain());
  Buffer<double> y = Image(op, v, workspace);
  const double size = Norm(v);
  if (!(Norm(y) > kLeastImage)) return false;
  Buffer<double> next(v.size());
  for (const double root : {0.5, 1.0}) {
    op.ApplyAdjoint(y, next, workspace);
    AddScaled(-root, v, next);
    v.swap(next);
    op.Apply(v, y, workspace);
  }
  return Norm(y) <= kVanished * size;
}

bool IsShiftInvariant(const Model& model, Workspace& workspace) {
  return IsRowsOf(model, TransformKind::kFourier, BasisKind::kFourier, workspace) ||
         IsRowsOf(model, TransformKind::kHadamard, BasisKind::kHadamard, workspace);
}

Index IndependentByTheorem(const Model& model, Workspace& workspace) {
  const Index n = model.dictionary->domain().size;
  if (!IsRowsOf(model, TransformKind::kFourier, BasisKind::kFourier, workspace) ||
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
