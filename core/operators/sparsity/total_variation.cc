#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/sparsity/analysis.h"
#include "core/operators/transforms/separable_transform.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

class Gradient final : public OperatorInBothPrecisions<Gradient> {
 public:
  Gradient(const Shape& shape, Field field)
      : OperatorInBothPrecisions({EntryCount(shape), field},
                                 {EntryCount(shape) * std::ssize(shape), field}),
        shape_(shape) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const Index axes = std::ssize(shape_);
    ForEachRun(workspace, [&](auto width, const Run& run) {
      for (Index j = run.begin; j < run.end; ++j) {
        for (Index k = 0; k < width; ++k) {
          y[(j * axes + run.axis) * width + k] =
              run.has_next ? x[(j + run.stride) * width + k] - x[j * width + k] : 0;
        }
      }
    });
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const Index axes = std::ssize(shape_);
    ForEachRun(workspace, [&](auto width, const Run& run) {
      for (Index j = run.begin; j < run.end; ++j) {
        for (Index k = 0; k < width; ++k) {
          T sum = run.axis == 0 ? 0 : x[j * width + k];
          if (run.has_previous) sum += y[((j - run.stride) * axes + run.axis) * width + k];
          if (run.has_next) sum -= y[(j * axes + run.axis) * width + k];
          x[j * width + k] = sum;
        }
      }
    });
  }

 private:
  // Consecutive samples that are alike in which neighbours they have along one axis.
  struct Run {
    Index begin;
    Index end;
    Index axis;
    Index stride;
    bool has_previous;
    bool has_next;
  };

  // Visits each sample once per axis, in the order of the axes.
  template <typename Visit>
  void ForEachRun(Workspace& workspace, const Visit& visit) const {
    workspace.ForRanges(domain().size, kPassGrain, [&](Index begin, Index end) {
      Index stride = domain().size;
      for (Index axis = 0; axis < std::ssize(shape_); ++axis) {
        const Index last = shape_[axis] - 1;
        stride /= shape_[axis];
        for (Index j = begin; j < end;) {
          const Index place = j / stride % shape_[axis];
          const Index slices = place == 0 || place == last ? 1 : last - place;
          const Run run{j,         std::min(end, (j / stride + slices) * stride),
                        axis,      stride,
                        place > 0, place < last};
          WithWidth(domain().field, [&](auto width) { visit(width, run); });
          j = run.end;
        }
      }
    });
  }

  Shape shape_;
};

// The DCT diagonalises D* D. These are the reciprocals of its eigenvalues, and 0 for the constant.
std::vector<double> InverseEigenvalues(const Shape& shape) {
  std::vector<double> values = {0};
  for (const Index extent : shape) {
    std::vector<double> wider;
    wider.reserve(values.size() * extent);
    std::vector<double> along(extent);
    for (Index k = 0; k < extent; ++k)
      along[k] = std::pow(2 * std::sin(std::numbers::pi * k / (2.0 * extent)), 2);
    for (const double value : values) {
      for (const double term : along) wider.push_back(value + term);
    }
    values = std::move(wider);
  }
  for (double& value : values) value = value > 0 ? 1 / value : 0;
  return values;
}

}  // namespace

Analysis MakeTotalVariation(const Shape& shape, Field field) {
  const OperatorPtr dct = MakeDctTransform(shape, field);
  return {
      .transform = std::make_shared<Gradient>(shape, field),
      .group = std::ssize(shape),
      .norm = 2 * std::sqrt(static_cast<double>(Squeezed(shape).size())),
      .inverse_gram = Compose(ScaleColumns(Adjoint(dct, true), InverseEigenvalues(shape)), dct)};
}

}  // namespace lacuna
