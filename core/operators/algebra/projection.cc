#include "core/operators/algebra/projection.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/forwarding.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/sizes.h"

namespace lacuna {
namespace {

class Projected final : public OperatorInBothPrecisions<Projected> {
 public:
  Projected(OperatorPtr op, SharedValues directions)
      : OperatorInBothPrecisions(
            op->domain(), op->range(),
            {.norm_bound = op->traits().norm_bound, .stored = op->traits().stored}),
        op_(std::move(op)),
        directions_(std::move(directions)),
        count_(std::ssize(directions_.values) / range().reals()) {}

  // Returns the norms of the columns.
  std::span<const double> Measure(Workspace& workspace) {
    std::vector<double> norms = ExactColumnNorms(*this, workspace);
    sizes_ = {std::move(norms),
              op_->sizes() != nullptr ? op_->sizes()->rows : ProbeRowNorms(*op_, workspace)};
    mutable_traits().exact_entries = op_->traits().exact_entries;
    return sizes_->columns;
  }

  const EntrySizes* sizes() const override { return sizes_ ? &*sizes_ : nullptr; }

  OperatorPtr Restrict(std::span<const Index> entries) const override {
    OperatorPtr part = op_->Restrict(entries);
    return part ? std::make_shared<Projected>(std::move(part), directions_) : nullptr;
  }

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const override {
    op_->CopyColumns(entries, columns, workspace);
    for (Index first = 0; first < std::ssize(columns); first += range().reals())
      Project(columns.subspan(first, range().reals()));
  }

  std::optional<StoredColumns> Columns(std::span<const Index> entries,
                                       Workspace& workspace) const override {
    std::optional<StoredColumns> stored = op_->Columns(entries, workspace);
    if (!stored) return stored;
    if (stored->dense && stored->height == range().size) {
      for (Index j = 0; j < stored->count(); ++j) Project(stored->entries(j));
      return stored;
    }
    std::vector<double> shares;
    for (Index j = 0; j < stored->count(); ++j) {
      shares.insert(shares.end(), stored->shares_of(j).begin(), stored->shares_of(j).end());
      for (Index k = 0; k < count_; ++k) {
        const double own =
            stored->own.empty() ? 0 : stored->own[j] * Direction(k)[stored->height + entries[j]];
        shares.push_back(stored->Dot(j, Direction(k)) + own);
      }
    }
    stored->shares = std::move(shares);
    stored->directions += count_;
    return stored;
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    op_->Apply(x, y, workspace);
    const auto wide = workspace.Borrow<double>(std::ssize(y));
    SetScaled(1, y, wide);
    Project(wide);
    SetScaled(1, wide, y);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const auto wide = workspace.Borrow<double>(std::ssize(y));
    const auto projected = workspace.Borrow<T>(std::ssize(y));
    SetScaled(1, y, wide);
    Project(wide);
    SetScaled(1, wide, projected);
    op_->ApplyAdjoint(std::span<const T>(projected), x, workspace);
  }

 private:
  std::span<const double> Direction(Index k) const {
    return directions_.values.subspan(k * range().reals(), range().reals());
  }

  // The second round removes what rounding left of a large share.
  void Project(std::span<double> v) const {
    for (int round = 0; round < 2; ++round) {
      for (Index k = 0; k < count_; ++k) AddScaled(-Dot(Direction(k), v), Direction(k), v);
    }
  }

  OperatorPtr op_;
  SharedValues directions_;
  Index count_;
  std::optional<EntrySizes> sizes_;
};

}  // namespace

OperatorPtr ProjectAway(OperatorPtr op, SharedValues directions, Workspace& workspace) {
  const auto projected = std::make_shared<Projected>(op, std::move(directions));
  if (!HasCheapColumns(*op, workspace)) return projected;
  const std::vector<double> before =
      op->sizes() != nullptr ? op->sizes()->columns : ExactColumnNorms(*op, workspace);
  const std::span<const double> after = projected->Measure(workspace);
  const double reach = op->traits().exact_entries ? 0 : MaxNorm(before, Field::kReal);
  std::vector<double> kept(after.size(), 1.0);
  bool cancels = false;
  for (Index j = 0; j < std::ssize(after); ++j) {
    if (after[j] <= kDustLevel * std::max(before[j], reach)) kept[j] = 0;
    cancels = cancels || (kept[j] > 0 && after[j] * kMildCancellation < before[j]);
  }
  op = std::ranges::count(kept, 0.0) > 0 ? ScaleColumns(projected, std::move(kept)) : projected;
  return cancels ? InDouble(op) : op;
}

}  // namespace lacuna
