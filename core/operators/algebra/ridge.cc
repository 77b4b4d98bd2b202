#include "core/operators/algebra/ridge.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

// The further rows hold the reals of x in order, and a zero if that leaves half a complex entry.
Space Lengthened(const LinearOperator& op) {
  const Index width = Width(op.range().field);
  return {op.range().size + (op.domain().reals() + width - 1) / width, op.range().field};
}

class Ridged final : public OperatorInBothPrecisions<Ridged> {
 public:
  // Writing out a wide matrix with its further rows would take far more memory than it has.
  Ridged(OperatorPtr op, double root)
      : OperatorInBothPrecisions(
            op->domain(), Lengthened(*op),
            {.stored = op->traits().stored && op->domain().size <= op->range().size,
             .exact_entries = op->traits().exact_entries}),
        op_(std::move(op)),
        height_(op_->range().reals()),
        root_(root) {
    if (const std::optional<double> bound = op_->traits().norm_bound)
      mutable_traits().norm_bound = kBoundMargin * std::hypot(*bound, root);
    if (op_->sizes() == nullptr) return;
    sizes_ = *op_->sizes();
    for (double& norm : sizes_->columns) norm = std::hypot(norm, root);
    sizes_->rows = [this](Workspace& workspace) {
      std::vector<double> rows = op_->sizes()->rows(workspace);
      rows.resize(range().size, 1.0);
      return rows;
    };
  }

  const EntrySizes* sizes() const override { return sizes_ ? &*sizes_ : nullptr; }

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const override {
    const Index width = Width(domain().field);
    const auto tops = workspace.Borrow<double>(std::ssize(entries) * width * height_);
    op_->CopyColumns(entries, tops, workspace);
    std::ranges::fill(columns, 0.0);
    for (Index c = 0; c < std::ssize(entries) * width; ++c) {
      double* column = &columns[c * range().reals()];
      std::copy_n(&tops[c * height_], height_, column);
      column[height_ + entries[c / width] * width + c % width] = root_;
    }
  }

  std::optional<StoredColumns> Columns(const ColumnChoice& choice,
                                       Workspace& workspace) const override {
    std::optional<StoredColumns> stored = op_->Columns(choice, workspace);
    if (!stored || stored->height < height_) return std::nullopt;
    stored->own.assign(choice.entries.size(), root_);
    return stored;
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    op_->Apply(x, y.first(height_), workspace);
    y.back() = 0;
    SetScaled(root_, x, y.subspan(height_, x.size()));
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    op_->ApplyAdjoint(y.first(height_), x, workspace);
    AddScaled(root_, y.subspan(height_, x.size()), x);
  }

 private:
  OperatorPtr op_;
  Index height_;
  double root_;
  std::optional<EntrySizes> sizes_;
};

}  // namespace

OperatorPtr WithRidge(OperatorPtr op, double ridge) {
  return std::make_shared<Ridged>(std::move(op), std::sqrt(ridge));
}

}  // namespace lacuna
