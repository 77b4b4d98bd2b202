#include "core/operators/algebra/axes.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>

#include "core/operators/algebra/columns.h"

namespace lacuna {
namespace {

// The flat offsets of all positions along `axes`, in row-major order.
std::vector<Index> Offsets(const Shape& shape, const Axes& axes) {
  std::vector<Index> offsets = {0};
  for (const int axis : axes) {
    const Index stride = EntryCount({shape.begin() + axis + 1, shape.end()});
    std::vector<Index> finer;
    finer.reserve(offsets.size() * shape[axis]);
    for (const Index offset : offsets) {
      for (Index i = 0; i < shape[axis]; ++i) finer.push_back(offset + i * stride);
    }
    offsets = std::move(finer);
  }
  return offsets;
}

class SliceBySlice final : public OperatorInBothPrecisions<SliceBySlice> {
 public:
  SliceBySlice(OperatorPtr op, const Shape& shape, const Axes& axes)
      : OperatorInBothPrecisions({EntryCount(shape), op->domain().field},
                                 {EntryCount(shape), op->domain().field}, op->traits()),
        op_(std::move(op)),
        order_(OrderWithLast(shape, axes)) {
    mutable_traits().stored = false;
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    Each(x, y, workspace, [&](auto in, auto out) { op_->Apply(in, out, workspace); });
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    Each(y, x, workspace, [&](auto in, auto out) { op_->ApplyAdjoint(in, out, workspace); });
  }

 private:
  template <typename T, typename Product>
  void Each(std::span<const T> input, std::span<T> output, Workspace& workspace,
            const Product& product) const {
    const Space slice = op_->domain();
    const auto inputs = workspace.Borrow<T>(std::ssize(input));
    const auto outputs = workspace.Borrow<T>(std::ssize(output));
    GatherGroups<T>(input, order_, Width(slice.field), inputs);
    for (Index first = 0; first < std::ssize(input); first += slice.reals())
      product(std::span<const T>(inputs).subspan(first, slice.reals()),
              outputs.subspan(first, slice.reals()));
    ScatterGroups<T>(outputs, order_, Width(slice.field), output);
  }

  OperatorPtr op_;
  std::vector<Index> order_;
};

class Constants final : public OperatorInBothPrecisions<Constants> {
 public:
  Constants(const Shape& shape, const Axes& axes, Field field)
      : OperatorInBothPrecisions({EntryCount(shape) / EntryCount(Along(shape, axes)), field},
                                 {EntryCount(shape), field},
                                 {.norm_bound = kBoundMargin, .orthonormal_columns = true}),
        starts_(Offsets(shape, OtherAxes(shape, axes))),
        offsets_(Offsets(shape, axes)),
        level_(1 / std::sqrt(std::ssize(offsets_))) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& /*workspace*/) const {
    const Index width = Width(domain().field);
    for (Index i = 0; i < std::ssize(x); ++i) {
      T* slice = &y[starts_[i / width] * width + i % width];
      const auto value = static_cast<T>(level_ * x[i]);
      for (const Index offset : offsets_) slice[offset * width] = value;
    }
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& /*workspace*/) const {
    const Index width = Width(domain().field);
    for (Index i = 0; i < std::ssize(x); ++i) {
      const T* slice = &y[starts_[i / width] * width + i % width];
      double sum = 0;
      for (const Index offset : offsets_) sum += slice[offset * width];
      x[i] = static_cast<T>(level_ * sum);
    }
  }

 private:
  std::vector<Index> starts_;
  std::vector<Index> offsets_;
  double level_;
};

}  // namespace

Axes OtherAxes(const Shape& shape, const Axes& axes) {
  Axes others = AllAxes(shape);
  std::erase_if(others, [&](int axis) { return std::ranges::binary_search(axes, axis); });
  return others;
}

bool AreSlicesContiguous(const Shape& shape, const Axes& axes) {
  const Index slice = EntryCount(Along(shape, axes));
  return std::ranges::all_of(axes, [&](int axis) {
    return shape[axis] == 1 || shape[axis] * Stride(shape, axis) <= slice;
  });
}

std::vector<Index> OrderWithLast(const Shape& shape, const Axes& axes) {
  Axes order = OtherAxes(shape, axes);
  order.insert(order.end(), axes.begin(), axes.end());
  return Offsets(shape, order);
}

OperatorPtr AlongAxes(OperatorPtr op, const Shape& shape, const Axes& axes) {
  if (op->domain().size == EntryCount(shape)) return op;
  return std::make_shared<SliceBySlice>(std::move(op), shape, axes);
}

OperatorPtr ConstantsAlong(const Shape& shape, const Axes& axes, Field field) {
  return std::make_shared<Constants>(shape, axes, field);
}

}  // namespace lacuna
