#include "core/operators/algebra/columns.h"

#include <memory>
#include <optional>
#include <utility>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

class PaddedOperator final : public OperatorInBothPrecisions<PaddedOperator> {
 public:
  PaddedOperator(OperatorPtr whole, std::vector<Index> groups, Index width)
      : OperatorInBothPrecisions(
            {std::ssize(groups) * width / Width(whole->domain().field), whole->domain().field},
            whole->range(), whole->traits()),
        whole_(std::move(whole)),
        groups_(std::move(groups)),
        width_(width) {
    mutable_traits().orthonormal_rows = false;
    if (const EntrySizes* all = whole_->sizes())
      sizes_ = {Gathered<double>(all->columns, InWhole(Counting(domain().size))), all->rows,
                all->exact};
  }

  const EntrySizes* sizes() const override { return sizes_ ? &*sizes_ : nullptr; }

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const override {
    whole_->CopyColumns(InWhole(entries), columns, workspace);
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto padded = workspace.Borrow<T>(whole_->domain().reals());
    ScatterGroups<T>(x, groups_, width_, padded);
    whole_->Apply(padded, y, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const auto padded = workspace.Borrow<T>(whole_->domain().reals());
    whole_->ApplyAdjoint(y, padded, workspace);
    GatherGroups<T>(padded, groups_, width_, x);
  }

 private:
  std::vector<Index> InWhole(std::span<const Index> entries) const {
    const Index per_group = width_ / Width(domain().field);
    std::vector<Index> places;
    for (const Index j : entries)
      places.push_back(groups_[j / per_group] * per_group + j % per_group);
    return places;
  }

  OperatorPtr whole_;
  std::vector<Index> groups_;
  Index width_;
  std::optional<EntrySizes> sizes_;
};

}  // namespace

OperatorPtr SelectColumns(const OperatorPtr& op, std::vector<Index> groups, Index width) {
  OperatorPtr part = width == Width(op->domain().field) ? op->Restrict(groups) : nullptr;
  return part ? part : PadColumns(op, std::move(groups), width);
}

OperatorPtr PadColumns(const OperatorPtr& op, std::vector<Index> groups, Index width) {
  return std::make_shared<PaddedOperator>(op, std::move(groups), width);
}

}  // namespace lacuna
