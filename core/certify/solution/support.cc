#include "core/certify/solution/support.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/gram.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

void AddSquares(std::span<const double> products, Index width, std::vector<double>& squares) {
  for (Index i = 0; i < std::ssize(products); ++i) squares[i / width] += products[i] * products[i];
}

}  // namespace

Buffer<double> Examination::Apply(std::span<const double> x) const {
  Buffer<double> y(a.height());
  a.Apply(x, y, workspace);
  return y;
}

Buffer<double> Examination::Adjoint(std::span<const double> y) const {
  Buffer<double> x(a.domain().reals());
  a.ApplyAdjoint(y, x, workspace);
  return x;
}

Buffer<double> Examination::Residual(std::span<const double> x, std::span<const double> y) const {
  Buffer<double> residual = Apply(x);
  for (Index i = 0; i < std::ssize(y); ++i) residual[i] = y[i] - residual[i];
  return residual;
}

std::vector<double> Examination::Pulls(std::span<const double> u) const {
  if (!nonnegative) return Magnitudes(u, a.field());
  std::vector<double> pulls(u.begin(), u.end());
  for (double& pull : pulls) pull = std::max(pull, 0.0);
  return pulls;
}

Support::Support(const Examination& exam, std::vector<Index> entries)
    : exam_(&exam), entries_(std::move(entries)) {}

std::optional<Support> Support::Make(const Examination& exam, std::span<const double> x) {
  const Dictionary& a = exam.a;
  Support support(exam, NonZeros(x, a.field()).support);
  const Space space{std::ssize(support.entries_), a.field()};
  if (space.size == 0) return support;
  if (space.reals() > std::min(a.height(), kLargestFactored)) return std::nullopt;
  if (a.written_out()) {
    const Dictionary& columns =
        support.columns_.emplace(a.Columns(support.entries_, exam.workspace), space, a.noise());
    auto gram = GramOfColumns(columns.columns(), a.height(), exam.budget, exam.workspace);
    if (!gram) return std::nullopt;
    support.gram_ = *std::move(gram);
    support.beta_ = std::sqrt(space.size) * columns.largest_norm() * a.largest_norm();
  } else if (!support.GramByProducts()) {
    return std::nullopt;
  }
  auto definite = ProveDefinite(support.gram_, space.reals(), a.written_out() ? a.height() : 0,
                                3 * a.noise() * a.largest_norm(), exam.budget, exam.workspace);
  if (!definite) return std::nullopt;
  support.factor_ = std::move(definite->factor);
  support.alpha_ = 1 / definite->smallest_eigenvalue;
  return support;
}

bool Support::GramByProducts() {
  const Dictionary& a = exam_->a;
  const Index size = std::ssize(entries_) * a.width();
  gram_ = NormalMatrix(size);
  std::vector<double> squares(a.size(), 0.0);
  Buffer<double> unit(size, 0.0);
  for (Index j = 0; j < size; j += a.width()) {
    if (exam_->budget.spent()) return false;
    unit[j] = 1;
    const Buffer<double> products = exam_->Adjoint(Apply(unit));
    unit[j] = 0;
    AddSquares(products, a.width(), squares);
    const Buffer<double> column = Gather(products);
    for (Index i = j; i < size; ++i) {
      gram_.At(i, j) = column[i];
      // The next real column is i times this one.
      if (a.width() == 2) gram_.At(i, j + 1) = i % 2 == 0 ? -column[i + 1] : column[i - 1];
    }
  }
  SetBeta(std::move(squares));
  return true;
}

void Support::TightenBeta() {
  if (!columns_) return;
  const Dictionary& a = exam_->a;
  std::vector<double> squares(a.size(), 0.0);
  for (Index j = 0; j < columns_->size(); ++j) {
    if (exam_->budget.spent()) return;
    AddSquares(exam_->Adjoint(columns_->columns().subspan(j * a.width() * a.height(), a.height())),
               a.width(), squares);
  }
  SetBeta(std::move(squares));
}

void Support::SetBeta(std::vector<double> squares) {
  const Dictionary& a = exam_->a;
  for (const Index j : entries_) squares[j] = 0;
  const double own_norm = columns_ ? columns_->largest_norm() : a.largest_norm();
  beta_ = std::sqrt(std::ranges::max(squares)) * (1 + 1e-12) +
          3 * std::sqrt(entries_.size()) * own_norm * a.ProductError(a.largest_norm());
  if (std::ssize(entries_) == a.size()) beta_ = 0;
}

Buffer<double> Support::Gather(std::span<const double> v) const {
  return GatherEntries(v, entries_, exam_->a.field());
}

Buffer<double> Support::Scatter(std::span<const double> values) const {
  return ScatterEntries(values, entries_, exam_->a.domain());
}

Buffer<double> Support::Apply(std::span<const double> values) const {
  if (!columns_) return exam_->Apply(Scatter(values));
  return Examination{*columns_, exam_->budget, exam_->workspace}.Apply(values);
}

Buffer<double> Support::Adjoint(std::span<const double> y) const {
  if (!columns_) return Gather(exam_->Adjoint(y));
  return Examination{*columns_, exam_->budget, exam_->workspace}.Adjoint(y);
}

Buffer<double> Support::Solve(Buffer<double> values) const {
  factor_.Solve(values);
  return values;
}

}  // namespace lacuna
