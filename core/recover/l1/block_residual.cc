#include "core/recover/l1/block_residual.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/linalg/cross_products.h"
#include "core/linalg/sparse_kernels.h"
#include "core/linalg/vectors.h"
#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

constexpr double kSparseEntryWork = 8;  // Of a scattered entry, beside one of a dense column.

// The state is y less the stored entries times x, then the shares times x, and with a ridge x too.
class ColumnResidual final : public BlockResidual {
 public:
  ColumnResidual(StoredColumns columns, std::span<const double> y, std::span<const double> x)
      : columns_(std::move(columns)),
        beyond_(Dot(y.subspan(columns_.height), y.subspan(columns_.height))) {
    state_.assign(y.begin(), y.begin() + columns_.height);
    state_.resize(columns_.height + columns_.directions + columns_.own.size(), 0.0);
    for (Index j = 0; j < columns_.count(); ++j) {
      const std::span<const double> entries = columns_.entries(j);
      curvatures_.push_back(Dot(entries, entries) + std::pow(columns_.own_of(j), 2) -
                            SharedProduct(j, columns_.shares_of(j).data()));
      if (x[j] != 0) Move(j, x[j]);
    }
  }

  double Correlation(Index j) const override {
    const double* shares = state_.data() + columns_.height;
    const double stored = columns_.dense ? columns_.Dot(j, state_)
                                         : SparseDot(columns_.entries(j), RowsOf(j), state_.data());
    const double own = columns_.own.empty() ? 0 : columns_.own[j] * shares[columns_.directions + j];
    return stored + SharedProduct(j, shares) - own;
  }

  void Move(Index j, double change) override {
    if (columns_.dense) {
      columns_.AddTo(j, -change, state_);
    } else {
      AddSparse(-change, columns_.entries(j), RowsOf(j), state_.data());
    }
    double* shares = state_.data() + columns_.height;
    for (Index k = 0; k < columns_.directions; ++k) shares[k] += change * columns_.shares_of(j)[k];
    if (!columns_.own.empty()) shares[columns_.directions + j] += change * columns_.own[j];
  }

  double SquaredNorm() const override {
    const auto shares = std::span(state_).subspan(columns_.height, columns_.directions);
    return std::max(Dot(state_, state_) + beyond_ - 2 * Dot(shares, shares), 0.0);
  }

  Buffer<double> Gram(std::span<const Index> entries) const override {
    const Index count = std::ssize(entries);
    Buffer<double> gram(count * count, 0.0);
    if (columns_.dense) {
      Buffer<double> chosen(count * columns_.height);
      for (Index i = 0; i < count; ++i)
        std::ranges::copy(columns_.entries(entries[i]), &chosen[i * columns_.height]);
      AddCrossProducts(chosen, count, 0, gram.data());
    } else {
      AddSparseProducts(entries, gram);
    }
    for (Index i = 0; i < count; ++i) {
      for (Index j = 0; j < i && columns_.directions > 0; ++j)
        gram[i * count + j] -= SharedProduct(entries[i], columns_.shares_of(entries[j]).data());
      gram[i * count + i] = curvatures_[entries[i]];
    }
    return gram;
  }

  double ProductWork() const override {
    return 2 * (columns_.dense ? 1 : kSparseEntryWork) * columns_.values.size();
  }
  double GramWork() const override {
    return ProductWork() / columns_.count() / (columns_.dense ? 4 : 2);
  }

 private:
  const std::int32_t* RowsOf(Index j) const { return columns_.rows.data() + columns_.starts[j]; }

  double SharedProduct(Index j, const double* shares) const {
    const std::span<const double> own = columns_.shares_of(j);
    if (own.size() == 1) return own[0] * shares[0];  // An intercept, which is by far the commonest.
    return std::inner_product(own.begin(), own.end(), shares, 0.0);
  }

  void AddSparseProducts(std::span<const Index> entries, std::span<double> gram) const {
    const Index count = std::ssize(entries);
    Buffer<double> column(columns_.height, 0.0);
    for (Index i = 0; i < count; ++i) {
      Cancellation::Check();
      columns_.AddTo(entries[i], 1, column);
      for (Index j = 0; j < i; ++j) gram[i * count + j] += columns_.Dot(entries[j], column);
      columns_.AddTo(entries[i], -1, column);
    }
  }

  StoredColumns columns_;
  double beyond_;  // The squared norm of y below the stored rows.
};

// The state is the correlations, and then the squared norm.
class GramResidual final : public BlockResidual {
 public:
  GramResidual(std::span<const double> gram, std::span<const double> correlations,
               double squared_norm)
      : gram_(gram), count_(std::ssize(correlations)) {
    state_.assign(correlations.begin(), correlations.end());
    state_.push_back(squared_norm);
    for (Index j = 0; j < count_; ++j) curvatures_.push_back(gram[j * count_ + j]);
  }

  double Correlation(Index j) const override { return state_[j]; }

  void Move(Index j, double change) override {
    state_.back() += change * (change * curvatures_[j] - 2 * state_[j]);
    AddScaled(-change, gram_.subspan(j * count_, count_), std::span(state_).first(count_));
  }

  double SquaredNorm() const override { return std::max(state_.back(), 0.0); }

  Buffer<double> Gram(std::span<const Index> entries) const override {
    Buffer<double> gram;
    gram.reserve(entries.size() * entries.size());
    for (const Index i : entries) {
      for (const Index j : entries) gram.push_back(gram_[i * count_ + j]);
    }
    return gram;
  }

  double ProductWork() const override { return 1.0 * count_ * count_; }
  double GramWork() const override { return kSparseEntryWork; }

 private:
  std::span<const double> gram_;
  Index count_;
};

// The products of the stored entries of the columns from `first` on with all, laid out as
// AddCrossProducts does.
Buffer<double> StoredProducts(const LinearOperator& op, std::span<const Index> entries, Index first,
                              Index height, Workspace& workspace) {
  constexpr Index kBlockEntries = 1 << 15;  // They stay in the second-level cache.
  constexpr Index kLeastBlock = 128;
  constexpr Index kMostParts = 8;
  const Index count = std::ssize(entries);
  const Index size = (count - first) * count;
  const Index block = std::max(kLeastBlock, kBlockEntries / count / kLeastBlock * kLeastBlock);
  const Index blocks = (height + block - 1) / block;
  // Each part has sums of its own, which should stay small beside the matrix.
  const Index parts = std::min(blocks, height > kMostParts * kMostParts * count ? kMostParts : 2);
  Buffer<double> sums(parts * size, 0.0);
  workspace.ForPartsAlone(parts, [&](Index part, Workspace& own) {
    for (Index b = blocks * part / parts; b < blocks * (part + 1) / parts; ++b) {
      const StoredColumns stored = *op.Columns({entries, b * block, (b + 1) * block}, own);
      AddCrossProducts(stored.values, count, first, &sums[part * size]);
    }
  });
  for (Index part = 1; part < parts; ++part)
    AddScaled(1, std::span(sums).subspan(part * size, size), std::span(sums).first(size));
  return sums;
}

}  // namespace

std::unique_ptr<BlockResidual> ResidualOfColumns(StoredColumns columns, std::span<const double> y,
                                                 std::span<const double> x) {
  return std::make_unique<ColumnResidual>(std::move(columns), y, x);
}

void GrowingGram::Include(const LinearOperator& op, std::span<const Index> entries,
                          Workspace& workspace) {
  const Index first = std::ssize(entries_);
  std::vector<bool> known(op.domain().size);
  for (const Index j : entries_) known[j] = true;
  std::ranges::copy_if(entries, std::back_inserter(entries_), [&](Index j) { return !known[j]; });
  const Index count = std::ssize(entries_);
  if (count == first) return;

  const StoredColumns rest = *op.Columns({entries_, 0, 1}, workspace);  // For what is not in rows.
  const Buffer<double> stored = StoredProducts(op, entries_, first, rest.height, workspace);
  Buffer<double> products(count * count);
  for (Index i = 0; i < first; ++i) std::copy_n(&products_[i * first], first, &products[i * count]);
  for (Index i = first; i < count; ++i) {
    const std::span<const double> shares = rest.shares_of(i);
    for (Index j = 0; j <= i; ++j) {
      products[i * count + j] = products[j * count + i] =
          stored[(i - first) * count + j] -
          std::inner_product(shares.begin(), shares.end(), rest.shares_of(j).begin(), 0.0);
    }
    products[i * count + i] += std::pow(rest.own_of(i), 2);
  }
  products_ = std::move(products);
}

std::unique_ptr<BlockResidual> GrowingGram::Residual(std::span<const double> correlations,
                                                     double squared_norm) const {
  return std::make_unique<GramResidual>(products_, Gathered(correlations, entries_), squared_norm);
}

}  // namespace lacuna
