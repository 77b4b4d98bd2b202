#include <algorithm>
#include <array>
#include <memory>
#include <numbers>
#include <span>
#include <vector>

#include "core/operators/sparsity/analysis.h"
#include "core/operators/sparsity/daubechies.h"
#include "core/operators/transforms/separable_transform.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// The algorithm "a trous": each level splits the approximation along every axis in turn, with the
// filters' taps twice as far apart as before.
class UndecimatedTransform final : public OperatorInBothPrecisions<UndecimatedTransform> {
 public:
  UndecimatedTransform(const Shape& shape, Field field, int order, int levels)
      : OperatorInBothPrecisions({EntryCount(shape), field},
                                 {EntryCount(shape) * ShiftInvariantBands(shape, levels), field}),
        shape_(Squeezed(shape)),
        levels_(levels) {
    const std::span<const double> filter = DaubechiesFilter(order);
    for (Index k = 0; k < std::ssize(filter); ++k) {
      const double mirrored = (k % 2 == 0 ? 1 : -1) * filter[filter.size() - 1 - k];
      taps_.push_back(
          {k + 1 - order, filter[k] / std::numbers::sqrt2, mirrored / std::numbers::sqrt2});
    }
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto lows = workspace.Borrow<T>(2 * length());
    const T* input = x.data();
    for (int level = 0; level < levels_; ++level) {
      T* low = level + 1 == levels_ ? y.data() : &lows[level % 2 * length()];
      SplitFrom(0, 0, level, input, low, y.data(), workspace);
      input = low;
    }
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const auto lows = workspace.Borrow<T>(2 * length());
    const T* low = y.data();
    for (int level = levels_ - 1; level >= 0; --level) {
      T* output = level == 0 ? x.data() : &lows[level % 2 * length()];
      MergeFrom(0, 0, level, output, low, y.data(), workspace);
      low = output;
    }
  }

 private:
  struct Tap {
    Index offset;
    double low;
    double high;
  };

  Index length() const { return domain().reals(); }
  bool IsLastAxis(Index axis) const { return axis + 1 == std::ssize(shape_); }

  // A band's number has a bit for each axis, set where it took the high filter.
  template <typename T>
  T* Band(Index number, int level, T* low, T* bands) const {
    const Index details = (Index{1} << shape_.size()) - 1;
    return number == 0 ? low : bands + ((levels_ - 1 - level) * details + number) * length();
  }

  // NOLINTBEGIN(misc-no-recursion): as deep as the signal has axes.
  template <typename T>
  void SplitFrom(Index axis, Index number, int level, const T* input, T* low, T* bands,
                 Workspace& workspace) const {
    const bool last = IsLastAxis(axis);
    const auto halves = workspace.Borrow<T>(last ? 0 : 2 * length());
    T* first = last ? Band(2 * number, level, low, bands) : halves.data();
    T* second = last ? Band(2 * number + 1, level, low, bands) : first + length();
    ForEachShift(axis, Index{1} << level, workspace,
                 [=](const Tap& tap, bool opens, Index to, Index from, Index count) {
                   const T low_weight = tap.low;
                   const T high_weight = tap.high;
#pragma omp simd
                   for (Index i = 0; i < count; ++i) {
                     first[to + i] = (opens ? 0 : first[to + i]) + low_weight * input[from + i];
                     second[to + i] = (opens ? 0 : second[to + i]) + high_weight * input[from + i];
                   }
                 });
    if (last) return;
    SplitFrom<T>(axis + 1, 2 * number, level, first, low, bands, workspace);
    SplitFrom<T>(axis + 1, 2 * number + 1, level, second, low, bands, workspace);
  }

  template <typename T>
  void MergeFrom(Index axis, Index number, int level, T* output, const T* low, const T* bands,
                 Workspace& workspace) const {
    const bool last = IsLastAxis(axis);
    const auto halves = workspace.Borrow<T>(last ? 0 : 2 * length());
    const T* first = last ? Band(2 * number, level, low, bands) : halves.data();
    const T* second = last ? Band(2 * number + 1, level, low, bands) : first + length();
    if (!last) {
      MergeFrom<T>(axis + 1, 2 * number, level, halves.data(), low, bands, workspace);
      MergeFrom<T>(axis + 1, 2 * number + 1, level, halves.data() + length(), low, bands,
                   workspace);
    }
    ForEachShift(axis, -(Index{1} << level), workspace,
                 [=](const Tap& tap, bool opens, Index to, Index from, Index count) {
                   const T low_weight = tap.low;
                   const T high_weight = tap.high;
#pragma omp simd
                   for (Index i = 0; i < count; ++i) {
                     output[to + i] = (opens ? 0 : output[to + i]) + low_weight * first[from + i] +
                                      high_weight * second[from + i];
                   }
                 });
  }
  // NOLINTEND(misc-no-recursion)

  // For each tap, pairs runs of the output with runs of the input shifted circularly along `axis`.
  // The output is covered in pieces that stay in cache from the tap that `opens` them to the last.
  template <typename Visit>
  void ForEachShift(Index axis, Index spacing, Workspace& workspace, const Visit& visit) const {
    constexpr Index kPiece = 1024;
    Index block = length();
    for (Index outer = 0; outer < axis; ++outer) block /= shape_[outer];
    const Index extent = shape_[axis];
    std::array<Index, 2 * kMaxDaubechiesOrder> shifts{};
    for (Index k = 0; k < std::ssize(taps_); ++k) {
      shifts[k] =
          (taps_[k].offset * (spacing % extent) % extent + extent) % extent * (block / extent);
    }
    workspace.ForRanges(length(), kPassGrain, [&](Index begin, Index end) {
      while (begin < end) {
        const Index base = begin / block * block;
        const Index count = std::min({end, base + block, begin + kPiece}) - begin;
        for (Index k = 0; k < std::ssize(taps_); ++k) {
          const Index from = begin + shifts[k] - (begin + shifts[k] >= base + block ? block : 0);
          const Index before_wrap = std::min(count, base + block - from);
          visit(taps_[k], k == 0, begin, from, before_wrap);
          visit(taps_[k], k == 0, begin + before_wrap, base, count - before_wrap);
        }
        begin += count;
      }
    });
  }

  Shape shape_;
  int levels_;
  std::vector<Tap> taps_;
};

}  // namespace

Index ShiftInvariantBands(const Shape& shape, int levels) {
  return 1 + levels * ((Index{1} << Squeezed(shape).size()) - 1);
}

Analysis MakeShiftInvariantWavelets(const Shape& shape, Field field, int order, int levels) {
  return {.transform = std::make_shared<UndecimatedTransform>(shape, field, order, levels),
          .group = 1,
          .norm = 1,
          .inverse_gram = nullptr};
}

}  // namespace lacuna
