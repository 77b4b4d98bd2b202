#include "core/operators/algebra/composition.h"

#include <algorithm>
#include <memory>
#include <span>
#include <utility>

namespace lacuna {
namespace {

class Composition final : public OperatorInBothPrecisions<Composition> {
 public:
  Composition(OperatorPtr outer, OperatorPtr inner)
      : OperatorInBothPrecisions(inner->domain(), outer->range()),
        outer_(std::move(outer)),
        inner_(std::move(inner)) {}

  bool has_orthonormal_rows() const override {
    return outer_->has_orthonormal_rows() && inner_->has_orthonormal_rows();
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
};

class AdjointOperator final : public OperatorInBothPrecisions<AdjointOperator> {
 public:
  AdjointOperator(OperatorPtr op, bool has_orthonormal_rows)
      : OperatorInBothPrecisions(op->range(), op->domain()),
        op_(std::move(op)),
        has_orthonormal_rows_(has_orthonormal_rows) {}

  bool has_orthonormal_rows() const override { return has_orthonormal_rows_; }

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
  bool has_orthonormal_rows_;
};

class FieldChange final : public OperatorInBothPrecisions<FieldChange> {
 public:
  FieldChange(Space from, Space to) : OperatorInBothPrecisions(from, to) {}

  bool has_orthonormal_rows() const override { return range().reals() <= domain().reals(); }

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

}  // namespace

OperatorPtr Compose(OperatorPtr outer, OperatorPtr inner) {
  return std::make_shared<Composition>(std::move(outer), std::move(inner));
}

OperatorPtr Adjoint(OperatorPtr op, bool has_orthonormal_rows) {
  return std::make_shared<AdjointOperator>(std::move(op), has_orthonormal_rows);
}

OperatorPtr ChangeField(Index size, Field from, Field to) {
  return std::make_shared<FieldChange>(Space{size, from}, Space{size, to});
}

OperatorPtr InFields(OperatorPtr op, Field domain, Field range) {
  const Space from = op->domain();
  const Space to = op->range();
  if (from.field != domain) op = Compose(op, ChangeField(from.size, domain, from.field));
  if (to.field != range) op = Compose(ChangeField(to.size, to.field, range), op);
  return op;
}

}  // namespace lacuna
