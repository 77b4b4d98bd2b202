#include "core/operators/algebra/stacking.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/composition.h"

namespace lacuna {
namespace {

Space Times(Index count, Space space) { return {count * space.size, space.field}; }

template <typename T>
void Transpose(std::span<const T> table, Index rows, Field field, std::span<T> transposed) {
  const Index width = Width(field);
  const Index columns = std::ssize(table) / width / rows;
  for (Index j = 0; j < columns; ++j) {
    for (Index i = 0; i < rows; ++i) {
      for (Index k = 0; k < width; ++k)
        transposed[(j * rows + i) * width + k] = table[(i * columns + j) * width + k];
    }
  }
}

// A bound on the norm of the parts side by side, or on that of their sum.
std::optional<double> JointBound(const std::vector<OperatorPtr>& parts, bool summed) {
  double bound = 0;
  for (const OperatorPtr& part : parts) {
    const std::optional<double> own = part->traits().norm_bound;
    if (!own) return std::nullopt;
    bound = summed ? bound + *own : std::hypot(bound, *own);
  }
  return kBoundMargin * bound;
}

Space JoinedDomains(const std::vector<OperatorPtr>& parts) {
  Space joined{0, parts[0]->domain().field};
  for (const OperatorPtr& part : parts) joined.size += part->domain().size;
  return joined;
}

class Concatenation final : public OperatorInBothPrecisions<Concatenation> {
 public:
  explicit Concatenation(std::vector<OperatorPtr> parts)
      : OperatorInBothPrecisions(JoinedDomains(parts), parts[0]->range(),
                                 {.norm_bound = JointBound(parts, false)}),
        parts_(std::move(parts)) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto term = workspace.Borrow<T>(std::ssize(y));
    for (const OperatorPtr& part : parts_) {
      const bool first = &part == parts_.data();
      part->Apply(x.first(part->domain().reals()), first ? y : std::span<T>(term), workspace);
      if (!first) AddScaled(1, term, y);
      x = x.subspan(part->domain().reals());
    }
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    for (const OperatorPtr& part : parts_) {
      part->ApplyAdjoint(y, x.first(part->domain().reals()), workspace);
      x = x.subspan(part->domain().reals());
    }
  }

 private:
  std::vector<OperatorPtr> parts_;
};

Space JoinedRanges(const std::vector<OperatorPtr>& parts) {
  Space joined{0, parts[0]->range().field};
  for (const OperatorPtr& part : parts) joined.size += part->range().size;
  return joined;
}

OperatorTraits BlockTraits(const std::vector<OperatorPtr>& parts) {
  OperatorTraits whole{.norm_bound = 0, .orthonormal_rows = true, .orthonormal_columns = true};
  for (const OperatorPtr& part : parts) {
    const OperatorTraits& own = part->traits();
    whole.norm_bound = whole.norm_bound && own.norm_bound
                           ? std::max(whole.norm_bound, own.norm_bound)
                           : std::nullopt;
    whole.orthonormal_rows = whole.orthonormal_rows && own.orthonormal_rows;
    whole.orthonormal_columns = whole.orthonormal_columns && own.orthonormal_columns;
  }
  return whole;
}

class Blocks final : public OperatorInBothPrecisions<Blocks> {
 public:
  explicit Blocks(std::vector<OperatorPtr> parts)
      : OperatorInBothPrecisions(JoinedDomains(parts), JoinedRanges(parts), BlockTraits(parts)),
        parts_(std::move(parts)) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    for (const OperatorPtr& part : parts_) {
      part->Apply(x.first(part->domain().reals()), y.first(part->range().reals()), workspace);
      x = x.subspan(part->domain().reals());
      y = y.subspan(part->range().reals());
    }
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    for (const OperatorPtr& part : parts_) {
      part->ApplyAdjoint(y.first(part->range().reals()), x.first(part->domain().reals()),
                         workspace);
      x = x.subspan(part->domain().reals());
      y = y.subspan(part->range().reals());
    }
  }

 private:
  std::vector<OperatorPtr> parts_;
};

class Summation final : public OperatorInBothPrecisions<Summation> {
 public:
  explicit Summation(std::vector<OperatorPtr> parts)
      : OperatorInBothPrecisions(parts[0]->domain(), parts[0]->range(),
                                 {.norm_bound = JointBound(parts, true)}),
        parts_(std::move(parts)) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    AddUp(y, workspace,
          [&](const LinearOperator& part, std::span<T> out) { part.Apply(x, out, workspace); });
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    AddUp(x, workspace, [&](const LinearOperator& part, std::span<T> out) {
      part.ApplyAdjoint(y, out, workspace);
    });
  }

 private:
  template <typename T, typename Product>
  void AddUp(std::span<T> total, Workspace& workspace, const Product& product) const {
    const auto term = workspace.Borrow<T>(std::ssize(total));
    product(*parts_[0], total);
    for (const OperatorPtr& part : std::span(parts_).subspan(1)) {
      product(*part, term);
      AddScaled(1, term, total);
    }
  }

  std::vector<OperatorPtr> parts_;
};

OperatorTraits RepeatedTraits(OperatorTraits traits) {
  traits.stored = false;
  return traits;
}

class Repetition final : public OperatorInBothPrecisions<Repetition> {
 public:
  Repetition(Index count, OperatorPtr op)
      : OperatorInBothPrecisions(Times(count, op->domain()), Times(count, op->range()),
                                 RepeatedTraits(op->traits())),
        count_(count),
        op_(std::move(op)) {
    const EntrySizes* one = op_->sizes();
    if (one == nullptr) return;
    sizes_ = {{}, {}, one->exact};
    for (const double size : one->columns)
      sizes_->columns.insert(sizes_->columns.end(), count, size);
    sizes_->rows = [one, count](Workspace& workspace) {
      std::vector<double> rows;
      for (const double size : one->rows(workspace)) rows.insert(rows.end(), count, size);
      return rows;
    };
  }

  const EntrySizes* sizes() const override { return sizes_ ? &*sizes_ : nullptr; }

  void ZeroOutputs(std::span<const Index> groups, Index width, std::span<double> x) const override {
    const Space one = op_->domain();
    Buffer<double> apart = Transposed(x, one.size, one.field);
    for (Index i = 0; i < count_; ++i)
      op_->ZeroOutputs(groups, width / count_,
                       std::span(apart).subspan(i * one.reals(), one.reals()));
    Transpose<double>(apart, count_, one.field, x);
  }

  OperatorPtr inverse_gram() const override {
    const OperatorPtr one = op_->inverse_gram();
    return one ? ForEachOf(count_, one) : nullptr;
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    Each(x, op_->domain(), y, op_->range(), workspace,
         [&](auto in, auto out) { op_->Apply(in, out, workspace); });
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    Each(y, op_->range(), x, op_->domain(), workspace,
         [&](auto in, auto out) { op_->ApplyAdjoint(in, out, workspace); });
  }

 private:
  template <typename T, typename Product>
  void Each(std::span<const T> input, Space from, std::span<T> output, Space to,
            Workspace& workspace, const Product& product) const {
    const auto inputs = workspace.Borrow<T>(std::ssize(input));
    const auto outputs = workspace.Borrow<T>(std::ssize(output));
    Transpose<T>(input, from.size, from.field, inputs);
    for (Index i = 0; i < count_; ++i) {
      product(inputs.subspan(i * from.reals(), from.reals()),
              outputs.subspan(i * to.reals(), to.reals()));
    }
    Transpose<T>(outputs, count_, to.field, output);
  }

  Index count_;
  OperatorPtr op_;
  std::optional<EntrySizes> sizes_;
};

}  // namespace

OperatorPtr SideBySide(std::vector<OperatorPtr> parts) {
  return std::make_shared<Concatenation>(std::move(parts));
}

OperatorPtr Stack(std::vector<OperatorPtr> parts) {
  for (OperatorPtr& part : parts) part = Adjoint(part);
  return Adjoint(SideBySide(std::move(parts)));
}

OperatorPtr BlockDiagonal(std::vector<OperatorPtr> parts) {
  if (parts.size() == 1) return parts[0];
  return std::make_shared<Blocks>(std::move(parts));
}

OperatorPtr Sum(std::vector<OperatorPtr> parts) {
  return std::make_shared<Summation>(std::move(parts));
}

OperatorPtr ForEachOf(Index count, OperatorPtr op) {
  if (count == 1 || !op) return op;
  return std::make_shared<Repetition>(count, std::move(op));
}

Buffer<double> Transposed(std::span<const double> table, Index rows, Field field) {
  Buffer<double> transposed(table.size());
  Transpose<double>(table, rows, field, transposed);
  return transposed;
}

}  // namespace lacuna
