#include "core/operators/algebra/scaling.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/forwarding.h"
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

// Rows that are scaled within this ratio of each other leave the columns' sizes good enough.
constexpr double kMildSpread = 16;

double Largest(std::span<const double> scales) {
  return scales.empty() ? 1 : MaxNorm(scales, Field::kReal);
}

// Such scales make up for entries that float cannot multiply safely.
bool IsBeyondFloat(std::span<const double> scales) {
  constexpr double kFloatRange = 1e15;
  return std::ranges::any_of(scales, [](double scale) {
    return scale > kFloatRange || (scale > 0 && scale < 1 / kFloatRange);
  });
}

// An empty list of scales stands for ones.
class ScaledOperator final : public OperatorInBothPrecisions<ScaledOperator> {
 public:
  ScaledOperator(OperatorPtr op, std::vector<double> rows, std::vector<double> columns)
      : OperatorInBothPrecisions(
            op->domain(), op->range(),
            {.stored = op->traits().stored, .exact_entries = op->traits().exact_entries}),
        op_(std::move(op)),
        rows_(std::move(rows)),
        columns_(std::move(columns)) {
    if (const std::optional<double> bound = op_->traits().norm_bound)
      mutable_traits().norm_bound = kBoundMargin * Largest(rows_) * *bound * Largest(columns_);
    if (op_->sizes() == nullptr || Spread(rows_) > kMildSpread) return;
    sizes_ = *op_->sizes();
    Scale<double>(sizes_->columns, columns_, sizes_->columns);
    if (rows_.empty()) return;
    sizes_->exact = false;
    const double typical = SafeNorm(rows_) / std::sqrt(std::ssize(rows_));
    SetScaled(typical, sizes_->columns, sizes_->columns);
    sizes_->rows = [this, typical](Workspace& workspace) {
      std::vector<double> sizes = op_->sizes()->rows(workspace);
      Scale<double>(sizes, rows_, sizes);
      if (typical > 0) SetScaled(1 / typical, sizes, sizes);
      return sizes;
    };
  }

  const EntrySizes* sizes() const override { return sizes_ ? &*sizes_ : nullptr; }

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

  std::optional<StoredColumns> Columns(const ColumnChoice& choice,
                                       Workspace& workspace) const override {
    std::optional<StoredColumns> stored = op_->Columns(choice, workspace);
    if (!stored || (!rows_.empty() && (stored->directions > 0 || stored->height < range().size)))
      return std::nullopt;
    if (!rows_.empty()) stored->ScaleRows(rows_);
    if (!columns_.empty()) stored->ScaleColumns(ScalesOf(choice.entries));
    return stored;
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
    return columns_.empty() ? columns_ : Gathered<double>(columns_, entries);
  }

  OperatorPtr op_;
  std::vector<double> rows_;
  std::vector<double> columns_;
  std::optional<EntrySizes> sizes_;
};

}  // namespace

OperatorPtr ScaleColumns(OperatorPtr op, std::vector<double> scales) {
  const bool overflows = IsBeyondFloat(scales);
  op = std::make_shared<ScaledOperator>(std::move(op), std::vector<double>(), std::move(scales));
  return overflows ? InDouble(op) : op;
}

double Spread(std::span<const double> sizes) {
  double least = std::numeric_limits<double>::infinity();
  for (const double size : sizes) least = size > 0 ? std::min(least, size) : least;
  return std::isfinite(least) ? Largest(sizes) / least : 1;
}

OperatorPtr ScaleRows(OperatorPtr op, std::vector<double> scales) {
  // A stored matrix's float products round each column to 16 bits, which would lose its small rows.
  const bool lossy = op->traits().stored && Spread(scales) > kMildSpread;
  const bool overflows = IsBeyondFloat(scales);
  op = std::make_shared<ScaledOperator>(std::move(op), std::move(scales), std::vector<double>());
  return lossy || overflows ? InDouble(op) : op;
}

void ScaleEntries(std::span<const double> from, std::span<const double> scales,
                  std::span<double> to) {
  Scale(from, scales, to);
}

}  // namespace lacuna
