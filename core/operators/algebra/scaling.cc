#include "core/operators/algebra/scaling.h"

#include <cmath>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

template <typename T>
void Scale(std::span<const T> from, std::span<const double> scales, std::span<T> to) {
  if (scales.empty()) return;
  WithWidth(std::ssize(from) / std::ssize(scales), [&](auto width) {
    for (Index j = 0; j < std::ssize(scales); ++j) {
      for (Index k = j * width; k < (j + 1) * width; ++k)
        to[k] = from[k] * static_cast<T>(scales[j]);
    }
  });
}

// An empty list of scales stands for ones.
class ScaledOperator final : public OperatorInBothPrecisions<ScaledOperator> {
 public:
  ScaledOperator(OperatorPtr op, std::vector<double> rows, std::vector<double> columns)
      : OperatorInBothPrecisions(op->domain(), op->range()),
        op_(std::move(op)),
        rows_(std::move(rows)),
        columns_(std::move(columns)),
        norms_(op_->column_norms().begin(), op_->column_norms().end()) {
    if (!norms_.empty()) Scale<double>(norms_, columns_, norms_);
  }

  std::span<const double> column_norms() const override { return norms_; }

  OperatorPtr Restrict(std::span<const Index> entries) const override {
    OperatorPtr part = op_->Restrict(entries);
    if (!part) return nullptr;
    return std::make_shared<ScaledOperator>(std::move(part), rows_, ScalesOf(entries));
  }

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const override {
    op_->CopyColumns(entries, columns, workspace);
    Scale<double>(columns, ScalesOf(entries), columns);
    for (Index first = 0; first < std::ssize(columns); first += range().reals()) {
      const std::span<double> column = columns.subspan(first, range().reals());
      Scale<double>(column, rows_, column);
    }
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto scaled = workspace.Borrow<T>(columns_.empty() ? 0 : std::ssize(x));
    Scale<T>(x, columns_, scaled);
    op_->Apply(columns_.empty() ? x : std::span<const T>(scaled), y, workspace);
    Scale<T>(y, rows_, y);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const auto scaled = workspace.Borrow<T>(rows_.empty() ? 0 : std::ssize(y));
    Scale<T>(y, rows_, scaled);
    op_->ApplyAdjoint(rows_.empty() ? y : std::span<const T>(scaled), x, workspace);
    Scale<T>(x, columns_, x);
  }

 private:
  std::vector<double> ScalesOf(std::span<const Index> entries) const {
    std::vector<double> scales(columns_.empty() ? 0 : entries.size());
    for (Index i = 0; i < std::ssize(scales); ++i) scales[i] = columns_[entries[i]];
    return scales;
  }

  OperatorPtr op_;
  std::vector<double> rows_;
  std::vector<double> columns_;
  std::vector<double> norms_;
};

}  // namespace

OperatorPtr ScaleColumns(OperatorPtr op, std::vector<double> scales) {
  return std::make_shared<ScaledOperator>(std::move(op), std::vector<double>(), std::move(scales));
}

OperatorPtr MaskRows(OperatorPtr op, std::vector<double> kept) {
  return std::make_shared<ScaledOperator>(std::move(op), std::move(kept), std::vector<double>());
}

void ScaleEntries(std::span<const double> from, std::span<const double> scales,
                  std::span<double> to) {
  Scale(from, scales, to);
}

}  // namespace lacuna
