#include "core/certify/evidence/row_space.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/gram.h"
#include "core/linalg/pivoted_qr.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

// Rows times columns times the lesser of the two.
constexpr double kLargestBasisWork = 1 << 27;

double BasisWork(Space domain, Index height) {
  return static_cast<double>(domain.reals()) * height * std::min(domain.reals(), height);
}

// The sum cancels by as much as the matrix is ill-conditioned, so it needs the extra digits.
double LongDot(std::span<const double> u, const double* v) {
  long double sum = 0;
  for (Index i = 0; i < std::ssize(u); ++i) sum += static_cast<long double>(u[i]) * v[i];
  return static_cast<double>(sum);
}

}  // namespace

std::optional<RowSpace> RowSpace::Make(const Dictionary& dictionary, const Budget& budget,
                                       Workspace& workspace) {
  RowSpace space(dictionary);
  const Index height = dictionary.height();
  const Index length = dictionary.domain().reals();
  const double work = BasisWork(dictionary.domain(), height);
  if (dictionary.written_out() && work <= kLargestBasisWork) {
    return space.FindBasis(budget, workspace) ? std::optional(std::move(space)) : std::nullopt;
  }
  if (dictionary.flat_level()) {
    space.least_singular_value_ = 0.7 * std::sqrt(*dictionary.flat_level());
    return space;
  }
  if (!dictionary.written_out() || height > std::min(length, kLargestFactored)) return std::nullopt;
  const std::optional<NormalMatrix> gram =
      GramOfRows(dictionary.columns(), height, budget, workspace);
  if (!gram) return std::nullopt;
  std::optional<DefiniteMatrix> definite =
      ProveDefinite(*gram, height, length, 0, budget, workspace);
  if (!definite) return std::nullopt;
  space.least_singular_value_ = std::sqrt(definite->smallest_eigenvalue) -
                                dictionary.noise() * std::sqrt(static_cast<double>(length));
  space.factor_ = std::move(definite->factor);
  return space.least_singular_value_ > 0 ? std::optional(std::move(space)) : std::nullopt;
}

double RowSpace::Bytes(Space domain, Index height) {
  const auto rows = static_cast<double>(height);
  if (BasisWork(domain, height) <= kLargestBasisWork) return 8 * 5 * rows * domain.reals();
  return height <= kLargestFactored ? 8 * 3 * rows * rows : 0;
}

bool RowSpace::FindBasis(const Budget& budget, Workspace& workspace) {
  const Dictionary& a = *dictionary_;
  const Index height = a.height();
  const Index length = a.domain().reals();
  Buffer<double> transposed(height * length);
  for (Index j = 0; j < length; ++j) {
    for (Index i = 0; i < height; ++i) transposed[i * length + j] = a.columns()[j * height + i];
  }
  const std::optional<PivotedQr> qr =
      PivotedQr::Factor(std::move(transposed), length, kRankTolerance, workspace, budget);
  if (!qr || qr->rank() == 0) return false;

  const Index rank = qr->rank();
  Buffer<double> combinations(height * rank);
  Buffer<double> basis(rank * length);
  workspace.ForParts(rank, [&](Index i, int /*lane*/) {
    if (budget.spent()) return;
    Buffer<double> row(length, 0.0);
    row[i] = 1;
    qr->RotateBack(row);
    const Buffer<double> weights = qr->Solve(row);
    std::ranges::copy(weights, &combinations[i * height]);
    for (Index j = 0; j < length; ++j) {
      basis[j * rank + i] = LongDot(weights, &a.columns()[j * height]);
    }
  });
  if (budget.spent()) return false;

  constexpr auto kLongEpsilon = static_cast<double>(std::numeric_limits<long double>::epsilon());
  const double rounding = height * kLongEpsilon + a.entry_rounding();
  const double noise = kEpsilon + Norm(combinations) * (a.noise() + rounding * a.largest_norm());
  // Gershgorin's discs show how nearly orthonormal the rows came out.
  std::optional<NormalMatrix> gram = GramOfRows(basis, rank, budget, workspace);
  if (!gram) return false;
  double least = 1;
  for (Index i = 0; i < rank; ++i) {
    double edge = 2 * gram->At(i, i);
    for (Index j = 0; j < rank; ++j) edge -= std::abs(gram->At(std::max(i, j), std::min(i, j)));
    least = std::min(least, edge);
  }
  least_singular_value_ = 0.99 * std::sqrt(least) - noise * std::sqrt(static_cast<double>(length));
  basis_.emplace(std::move(basis), a.domain(), noise);
  combinations_.emplace(std::move(combinations), Space{rank, Field::kReal}, 0);
  return least_singular_value_ > 0.5;
}

void RowSpace::AddCoefficients(std::span<const double> v, std::span<double> y,
                               Workspace& workspace) const {
  const auto image = workspace.Borrow<double>(rows().height());
  rows().Apply(v, image, workspace);
  if (factor_) factor_->Solve(image);
  const double level = basis_ || factor_ ? 1 : *dictionary_->flat_level();
  if (basis_ || factor_ || dictionary_->has_orthogonal_rows()) {
    AddScaled(1 / level, image, y);
    return;
  }
  // 3 - 2 t is 1 / t at both t = 1/2 and t = 1.
  AddScaled(3 / level, image, y);
  const auto back = workspace.Borrow<double>(std::ssize(v));
  rows().ApplyAdjoint(image, back, workspace);
  rows().Apply(back, image, workspace);
  AddScaled(-2 / (level * level), image, y);
}

void RowSpace::ProjectOnNullSpace(std::span<double> v, Workspace& workspace) const {
  const auto y = workspace.Borrow<double>(rows().height());
  const auto part = workspace.Borrow<double>(std::ssize(v));
  std::ranges::fill(y, 0.0);
  AddCoefficients(v, y, workspace);
  rows().ApplyAdjoint(y, part, workspace);
  AddScaled(-1, part, v);
}

ShareBound RowSpace::ProveShare(std::span<const double> g, std::span<const double> z,
                                Workspace& workspace) const {
  const Dictionary& w = rows();
  const auto y = workspace.Borrow<double>(w.height());
  const auto rest = workspace.Borrow<double>(std::ssize(g));  // g - W* y.
  std::ranges::fill(y, 0.0);
  std::ranges::copy(g, rest.begin());
  const double claimed = MaxNorm(z, w.field());
  double share = kInfinity;
  for (int round = 0; round < 3 && !(share <= claimed + 1e-11); ++round) {
    AddScaled(-1, z, rest);
    AddCoefficients(rest, y, workspace);
    w.ApplyAdjoint(y, rest, workspace);
    for (Index i = 0; i < std::ssize(g); ++i) rest[i] = g[i] - rest[i];
    share = MaxNorm(rest, w.field());
  }
  double length = Norm(y);
  share += 4 * kEpsilon + 2 * length * w.ProductError(w.largest_norm());
  if (combinations_) {
    const auto original = workspace.Borrow<double>(dictionary_->height());
    combinations_->Apply(y, original, workspace);
    length = Norm(original) +
             (w.height() + 4) * kEpsilon * combinations_->largest_norm() * L1Norm(y, Field::kReal);
  }
  if (!(share < 1)) return {};
  return {share, length * (1 + 1e-9)};
}

double RowSpace::SettleNullVector(std::span<double> v, Workspace& workspace) const {
  const Dictionary& w = rows();
  const auto length = static_cast<double>(v.size());
  Buffer<double> image(w.height());
  for (int round = 0;; ++round) {
    w.Apply(v, image, workspace);
    // A vector that is already null keeps its zeros.
    if (round == 4 || Norm(image) <= 8 * kEpsilon * w.largest_norm() * L1Norm(v, w.field())) break;
    ProjectOnNullSpace(v, workspace);
  }
  const double rounding =
      w.written_out() ? (w.noise() + length * kEpsilon * w.largest_norm()) * L1Norm(v, Field::kReal)
                      : w.noise() * Norm(v);
  const double distance = std::sqrt(length) * (Norm(image) + rounding) / least_singular_value_;
  if (w.height() == dictionary_->height()) return distance;

  // Rows were dropped as negligible, which they may not be in their own units, or beside very short
  // columns.
  return dictionary_->Annihilates(v, workspace) ? distance : kInfinity;
}

}  // namespace lacuna
