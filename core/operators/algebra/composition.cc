#include "core/operators/algebra/composition.h"

#include <algorithm>
#include <memory>
#include <span>
#include <utility>

namespace lacuna {
namespace {

OperatorTraits ProductTraits(const OperatorTraits& outer, const OperatorTraits& inner) {
  OperatorTraits traits{
      .orthonormal_rows = outer.orthonormal_rows && inner.orthonormal_rows,
      .orthonormal_columns = outer.orthonormal_columns && inner.orthonormal_columns};
  if (outer.norm_bound && inner.norm_bound)
    traits.norm_bound = *outer.norm_bound * *inner.norm_bound;
  return traits;
}

OperatorTraits AdjointTraits(const OperatorTraits& traits) {
  return {.norm_bound = traits.norm_bound,
          .orthonormal_rows = traits.orthonormal_columns,
          .orthonormal_columns = traits.orthonormal_rows,
          .exact_entries = traits.exact_entries};
}

class FieldChange final : public OperatorInBothPrecisions<FieldChange> {
 public:
  FieldChange(Space from, Space to)
      : OperatorInBothPrecisions(from, to,
                                 {.norm_bound = 1,
                                  .orthonormal_rows = to.reals() <= from.reals(),
                                  .orthonormal_columns = from.reals() <= to.reals(),
                                  .exact_entries = true}) {}

  template <typename T>
  void Map(std::span<const T> from, std::span<T> to, Workspace& workspace) const {
    constexpr Index kGrain = 1 << 15;
    workspace.ForRanges(domain().size, kGrain, [&](Index begin, Index end) {
      if (from.size() < to.size()) {
        for (Index j = begin; j < end; ++j) {
          to[2 * j] = from[j];
          to[2 * j + 1] = 0;
        }
      } else if (from.size() > to.size()) {
        for (Index j = begin; j < end; ++j) to[j] = from[2 * j];
      } else {
        const Index width = Width(domain().field);
        std::copy_n(&from[begin * width], (end - begin) * width, &to[begin * width]);
      }
    });
  }

  template <typename T>
  void MapBack(std::span<const T> from, std::span<T> to, Workspace& workspace) const {
    Map(from, to, workspace);
  }
};

bool IsFieldChange(const LinearOperator& op) {
  return dynamic_cast<const FieldChange*>(&op) != nullptr;
}

class Composition final : public OperatorInBothPrecisions<Composition> {
 public:
  Composition(OperatorPtr outer, OperatorPtr inner)
      : OperatorInBothPrecisions(inner->domain(), outer->range(),
                                 ProductTraits(outer->traits(), inner->traits())),
        outer_(std::move(outer)),
        inner_(std::move(inner)) {
    // A change of field does no arithmetic.
    if (IsFieldChange(*outer_)) same_entries_ = inner_.get();
    if (IsFieldChange(*inner_)) same_entries_ = outer_.get();
    mutable_traits().exact_entries =
        same_entries_ != nullptr && same_entries_->traits().exact_entries;
  }

  const EntrySizes* sizes() const override {
    return same_entries_ != nullptr ? same_entries_->sizes() : nullptr;
  }

  OperatorPtr Restrict(std::span<const Index> entries) const override {
    const OperatorPtr part = inner_->Restrict(entries);
    return part ? Compose(outer_, part) : nullptr;
  }

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const override {
    constexpr Index kBatchReals = 1 << 16;
    const Index width = Width(domain().field);
    const Index middle = inner_->range().reals();
    const Index height = range().reals();
    const Index batch = std::min(std::ssize(entries), 1 + kBatchReals / middle);
    const auto inner_columns = workspace.Borrow<double>(batch * width * middle);
    for (Index first = 0; first < std::ssize(entries); first += batch) {
      const Index count = std::min(batch, std::ssize(entries) - first);
      inner_->CopyColumns(entries.subspan(first, count),
                          inner_columns.first(count * width * middle), workspace);
      for (Index c = 0; c < count * width; ++c)
        outer_->Apply(inner_columns.subspan(c * middle, middle),
                      columns.subspan((first * width + c) * height, height), workspace);
    }
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto middle = workspace.Borrow<T>(inner_->range().reals());
    inner_->Apply(x, middle, workspace);
    outer_->Apply(middle, y, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const auto middle = workspace.Borrow<T>(inner_->range().reals());
    outer_->ApplyAdjoint(y, middle, workspace);
    inner_->ApplyAdjoint(middle, x, workspace);
  }

 private:
  OperatorPtr outer_;
  OperatorPtr inner_;
  const LinearOperator* same_entries_ = nullptr;
};

class AdjointOperator final : public OperatorInBothPrecisions<AdjointOperator> {
 public:
  explicit AdjointOperator(OperatorPtr op)
      : OperatorInBothPrecisions(op->range(), op->domain(), AdjointTraits(op->traits())),
        op_(std::move(op)) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    op_->ApplyAdjoint(x, y, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    op_->Apply(y, x, workspace);
  }

 private:
  OperatorPtr op_;
};

}  // namespace

OperatorPtr Compose(OperatorPtr outer, OperatorPtr inner) {
  return std::make_shared<Composition>(std::move(outer), std::move(inner));
}

OperatorPtr Adjoint(OperatorPtr op) { return std::make_shared<AdjointOperator>(std::move(op)); }

OperatorPtr ChangeField(Index size, Field from, Field to) {
  return std::make_shared<FieldChange>(Space{size, from}, Space{size, to});
}

OperatorPtr Identity(Space space) { return ChangeField(space.size, space.field, space.field); }

OperatorPtr InFields(OperatorPtr op, Field domain, Field range) {
  const Space from = op->domain();
  const Space to = op->range();
  if (from.field != domain) op = Compose(op, ChangeField(from.size, domain, from.field));
  if (to.field != range) op = Compose(ChangeField(to.size, to.field, range), op);
  return op;
}

}  // namespace lacuna
