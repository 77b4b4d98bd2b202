#include "core/operators/algebra/stacking.h"

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"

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

class Concatenation final : public OperatorInBothPrecisions<Concatenation> {
 public:
  explicit Concatenation(std::vector<OperatorPtr> parts)
      : OperatorInBothPrecisions(Times(std::ssize(parts), parts[0]->domain()), parts[0]->range()),
        parts_(std::move(parts)) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const Index length = parts_[0]->domain().reals();
    const auto term = workspace.Borrow<T>(std::ssize(y));
    parts_[0]->Apply(x.first(length), y, workspace);
    for (Index i = 1; i < std::ssize(parts_); ++i) {
      parts_[i]->Apply(x.subspan(i * length, length), term, workspace);
      AddScaled(1, term, y);
    }
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const Index length = parts_[0]->domain().reals();
    for (Index i = 0; i < std::ssize(parts_); ++i)
      parts_[i]->ApplyAdjoint(y, x.subspan(i * length, length), workspace);
  }

 private:
  std::vector<OperatorPtr> parts_;
};

class Repetition final : public OperatorInBothPrecisions<Repetition> {
 public:
  Repetition(Index count, OperatorPtr op)
      : OperatorInBothPrecisions(Times(count, op->domain()), Times(count, op->range())),
        count_(count),
        op_(std::move(op)) {}

  bool has_orthonormal_rows() const override { return op_->has_orthonormal_rows(); }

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
};

}  // namespace

OperatorPtr SideBySide(std::vector<OperatorPtr> parts) {
  return std::make_shared<Concatenation>(std::move(parts));
}

OperatorPtr ForEachOf(Index count, OperatorPtr op) {
  return std::make_shared<Repetition>(count, std::move(op));
}

Buffer<double> Transposed(std::span<const double> table, Index rows, Field field) {
  Buffer<double> transposed(table.size());
  Transpose<double>(table, rows, field, transposed);
  return transposed;
}

}  // namespace lacuna
