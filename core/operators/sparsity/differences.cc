#include "core/operators/sparsity/differences.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numbers>
#include <type_traits>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/local_products.h"
#include "core/operators/transforms/separable_transform.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// D* D is diagonal in the DCT, or with wrap-around in the Fourier transform. Along an axis of
// length n, frequency k has the eigenvalue (2 sin(pi k / period))^2, where the period is 2 n or n.
OperatorPtr InverseLaplacian(const Shape& shape, const Axes& axes, bool periodic, Field field) {
  std::vector<double> values(EntryCount(shape), 0.0);
  for (const int axis : axes) {
    const Index stride = EntryCount({shape.begin() + axis + 1, shape.end()});
    const double period = (periodic ? 1.0 : 2.0) * shape[axis];
    for (Index k = 1; k < shape[axis]; ++k) {
      const double eigenvalue = std::pow(2 * std::sin(std::numbers::pi * k / period), 2);
      for (Index first = k * stride; first < std::ssize(values); first += shape[axis] * stride) {
        for (Index j = first; j < first + stride; ++j) values[j] += eigenvalue;
      }
    }
  }
  for (double& value : values) value = value > 0 ? 1 / value : 0;
  const OperatorPtr transform =
      periodic ? MakeFourierTransform(shape, axes) : MakeDctTransform(shape, axes, field);
  return InFields(Compose(ScaleColumns(Adjoint(transform), std::move(values)), transform), field,
                  field);
}

class Differences final : public OperatorInBothPrecisions<Differences>, public LocalProducts {
 public:
  Differences(const Shape& shape, const Axes& axes, bool periodic, Field field)
      : OperatorInBothPrecisions(
            {EntryCount(shape), field}, {EntryCount(shape) * std::ssize(axes), field},
            {.norm_bound = kBoundMargin * 2 * std::sqrt(std::ssize(Squeezed(Along(shape, axes))))}),
        periodic_(periodic),
        inverse_gram_(InverseLaplacian(shape, axes, periodic, field)) {
    for (const int axis : axes)
      axes_.push_back({shape[axis], EntryCount({shape.begin() + axis + 1, shape.end()})});
  }

  OperatorPtr inverse_gram() const override { return inverse_gram_; }

  // A sample whose differences vanish joins a region with its neighbours. Each region takes its
  // mean.
  void ZeroOutputs(std::span<const Index> samples, Index /*width*/,
                   std::span<double> x) const override {
    std::vector<Index> parents = Counting(domain().size);
    const auto root = [&parents](Index j) {
      while (parents[j] != j) j = parents[j] = parents[parents[j]];
      return j;
    };
    for (const Index j : samples) {
      for (const Index offset : RunFrom(j, j + 1).next) parents[root(j + offset)] = root(j);
    }
    // Sums are of offsets from the root's value, which leaves a flat region exactly as it is.
    const Index width = Width(domain().field);
    std::vector<double> shifts(x.size(), 0.0);
    std::vector<double> counts(domain().size, 0.0);
    for (Index j = 0; j < domain().size; ++j) ++counts[parents[j] = root(j)];
    const auto at_root = [&](Index i) { return parents[i / width] * width + i % width; };
    for (Index i = 0; i < std::ssize(x); ++i)
      shifts[at_root(i)] += (x[i] - x[at_root(i)]) / counts[parents[i / width]];
    AddScaled(1, x, shifts);
    for (Index i = 0; i < std::ssize(x); ++i) x[i] = shifts[at_root(i)];
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const Index reals = std::ssize(y) / domain().size;
    workspace.ForRanges(domain().size, kPassGrain, [&](Index begin, Index end) {
      Differ(x, begin * reals, y.subspan(begin * reals, (end - begin) * reals));
    });
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const Index reals = Width(domain().field);
    workspace.ForRanges(domain().size, kPassGrain, [&](Index begin, Index end) {
      Gather(y, begin * reals, x.subspan(begin * reals, (end - begin) * reals));
    });
  }

  void ApplyPiece(std::span<const double> x, Index first, std::span<double> piece) const override {
    Differ(x, first, piece);
  }
  void ApplyPiece(std::span<const float> x, Index first, std::span<float> piece) const override {
    Differ(x, first, piece);
  }
  void ApplyAdjointPiece(std::span<const double> y, Index first,
                         std::span<double> piece) const override {
    Gather(y, first, piece);
  }
  void ApplyAdjointPiece(std::span<const float> y, Index first,
                         std::span<float> piece) const override {
    Gather(y, first, piece);
  }

 private:
  struct Axis {
    Index extent;
    Index stride;
  };

  // Consecutive samples whose neighbours lie at the same offsets. An offset of 0 means none.
  struct Run {
    Index begin = 0;
    Index length = 0;
    std::array<Index, kMaxAxes> previous{};
    std::array<Index, kMaxAxes> next{};
  };

  Run RunFrom(Index begin, Index end) const {
    Run run{.begin = begin};
    for (Index a = 0; a < std::ssize(axes_); ++a) {
      const auto [extent, stride] = axes_[a];
      const Index last = extent - 1;
      const Index place = begin / stride % extent;
      const Index around = periodic_ ? last * stride : 0;
      run.previous[a] = place > 0 ? -stride : around;
      run.next[a] = place < last ? stride : -around;
      const Index slices = place == 0 || place == last ? 1 : last - place;
      if (extent > 1) end = std::min(end, (begin / stride + slices) * stride);
    }
    run.length = end - begin;
    return run;
  }

  template <typename Function>
  void WithAxisCount(const Function& function) const {
    if (axes_.size() == 3) return function(std::integral_constant<Index, 3>());
    WithWidth(std::ssize(axes_), function);
  }

  // Calls visit(width, number of axes, run) on a piece of a vector with so many reals for each
  // sample. Both numbers are constants where that is common.
  template <typename Visit>
  void ForEachRun(Index first, Index reals, Index per_sample, const Visit& visit) const {
    WithWidth(domain().field, [&](auto width) {
      WithAxisCount([&](auto count) {
        for (Index begin = first / per_sample, end = (first + reals) / per_sample; begin < end;) {
          const Run run = RunFrom(begin, end);
          visit(width, count, run);
          begin += run.length;
        }
      });
    });
  }

  template <typename T>
  void Differ(std::span<const T> x, Index first, std::span<T> piece) const {
    ForEachRun(first, std::ssize(piece), range().reals() / domain().size,
               [&](auto width, auto count, const Run& run) {
                 const T* here = &x[run.begin * width];
                 T* out = &piece[run.begin * count * width - first];
                 std::array<const T*, kMaxAxes> next{};
                 for (Index a = 0; a < count; ++a) next[a] = here + run.next[a] * width;
#pragma omp simd
                 for (Index j = 0; j < run.length; ++j) {
                   for (Index a = 0; a < count; ++a) {
                     for (Index k = 0; k < width; ++k)
                       out[(j * count + a) * width + k] =
                           next[a][j * width + k] - here[j * width + k];
                   }
                 }
               });
  }

  template <typename T>
  void Gather(std::span<const T> y, Index first, std::span<T> piece) const {
    ForEachRun(first, std::ssize(piece), Width(domain().field),
               [&](auto width, auto count, const Run& run) {
                 const T* here = &y[run.begin * count * width];
                 T* out = &piece[run.begin * width - first];
                 std::array<const T*, kMaxAxes> previous{};
                 std::array<T, kMaxAxes> gained{};  // 1 where the difference exists, and else 0.
                 std::array<T, kMaxAxes> lost{};
                 for (Index a = 0; a < count; ++a) {
                   previous[a] = here + run.previous[a] * count * width;
                   gained[a] = run.previous[a] != 0 ? 1 : 0;
                   lost[a] = run.next[a] != 0 ? 1 : 0;
                 }
#pragma omp simd
                 for (Index j = 0; j < run.length; ++j) {
                   for (Index k = 0; k < width; ++k) {
                     T sum = 0;
                     for (Index a = 0; a < count; ++a) {
                       const Index i = (j * count + a) * width + k;
                       sum += gained[a] * previous[a][i] - lost[a] * here[i];
                     }
                     out[j * width + k] = sum;
                   }
                 }
               });
  }

  std::vector<Axis> axes_;
  bool periodic_;
  OperatorPtr inverse_gram_;
};

}  // namespace

OperatorPtr MakeDifferences(const Shape& shape, const Axes& axes, bool periodic, Field field) {
  return std::make_shared<Differences>(shape, axes, periodic, field);
}

}  // namespace lacuna
