#include "core/operators/algebra/projection.h"

#include <algorithm>
#include <cmath>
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

  // Returns the norms of the columns, given those before the projection.
  std::span<const double> Measure(std::vector<double> norms, Workspace& workspace) {
    constexpr double kMostlyCancelled = 1e-4;  // Of a squared norm.
    const Index size = domain().size;
    std::vector<double> kept(size, 0.0);
    if (op_->Columns({}, workspace)) {
      shares_.resize(count_ * size);
      std::ranges::fill(kept, 1.0);
      for (Index k = 0; k < count_; ++k) {
        const std::span<double> shares = std::span(shares_).subspan(k * size, size);
        op_->ApplyAdjoint(Direction(k), shares, workspace);
        for (Index j = 0; j < size; ++j) {
          const double share = shares[j] / (norms[j] > 0 ? norms[j] : 1);
          kept[j] -= share * share;
        }
      }
    }
    std::vector<Index> doubtful;
    for (Index j = 0; j < size; ++j) {
      if (!(kept[j] > kMostlyCancelled)) doubtful.push_back(j);
    }
    for (Index j = 0; j < size; ++j) norms[j] *= std::sqrt(std::max(kept[j], 0.0));
    const std::vector<double> read = ReadColumnNorms(*this, doubtful, workspace);
    for (Index i = 0; i < std::ssize(doubtful); ++i) norms[doubtful[i]] = read[i];
    sizes_ = {std::move(norms), [this](Workspace& own) {
                return op_->sizes() != nullptr ? op_->sizes()->rows(own) : ProbeRowNorms(*op_, own);
              }};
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

  std::optional<StoredColumns> Columns(const ColumnChoice& choice,
                                       Workspace& workspace) const override {
    std::optional<StoredColumns> stored = op_->Columns(choice, workspace);
    if (!stored || shares_.empty()) return std::nullopt;
    const auto share = [&](Index j, Index k) {
      return shares_[k * domain().size + choice.entries[j]];
    };
    if (stored->dense && stored->height == range().size) {
      for (Index j = 0; j < stored->count(); ++j) {
        const std::span<double> column = stored->entries(j);
        for (Index k = 0; k < count_; ++k)
          AddScaled(-share(j, k), Direction(k).subspan(stored->top, column.size()), column);
      }
      return stored;
    }
    std::vector<double> shares;
    for (Index j = 0; j < stored->count(); ++j) {
      shares.insert(shares.end(), stored->shares_of(j).begin(), stored->shares_of(j).end());
      for (Index k = 0; k < count_; ++k) shares.push_back(share(j, k));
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
  Buffer<double> shares_;  // Of all stored columns in the first direction, and so on.
  std::optional<EntrySizes> sizes_;
};

}  // namespace

OperatorPtr ProjectAway(OperatorPtr op, SharedValues directions, Workspace& workspace) {
  const auto projected = std::make_shared<Projected>(op, std::move(directions));
  if (!HasCheapColumns(*op, workspace)) return projected;
  const std::vector<double> before = ExactColumnNorms(*op, workspace);
  const std::span<const double> after = projected->Measure(before, workspace);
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
