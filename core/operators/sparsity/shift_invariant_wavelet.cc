#include "core/operators/sparsity/shift_invariant_wavelet.h"

#include <algorithm>
#include <array>
#include <memory>
#include <numbers>
#include <span>
#include <tuple>
#include <type_traits>
#include <vector>

#include "core/operators/sparsity/daubechies.h"
#include "core/operators/transforms/separable_transform.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// The algorithm "a trous": each level splits the approximation along every axis in turn, with the
// filters' taps twice as far apart as before.
class UndecimatedTransform final : public OperatorInBothPrecisions<UndecimatedTransform> {
 public:
  UndecimatedTransform(const Shape& shape, const Axes& axes, Field field, int order, int levels)
      : OperatorInBothPrecisions(
            {EntryCount(shape), field},
            {EntryCount(shape) * ShiftInvariantBands(Along(shape, axes), levels), field},
            {.norm_bound = kBoundMargin, .orthonormal_columns = true}),
        shape_(shape),
        axes_(axes),
        order_(order),
        levels_(levels) {
    std::erase_if(axes_, [&](int axis) { return shape[axis] == 1; });
    if (axes_.empty()) axes_ = {axes[0]};
    const std::span<const double> filter = DaubechiesFilter(order);
    for (Index k = 0; k < std::ssize(filter); ++k) {
      const double mirrored = (k % 2 == 0 ? 1 : -1) * filter[filter.size() - 1 - k];
      const auto set = [&](auto& taps) {
        taps.low[k] = filter[k] / std::numbers::sqrt2;
        taps.high[k] = mirrored / std::numbers::sqrt2;
      };
      set(std::get<0>(filters_));
      set(std::get<1>(filters_));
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
  static constexpr Index kMaxTaps = Index{2} * kMaxDaubechiesOrder;

  template <typename T>
  struct Filter {
    std::array<T, kMaxTaps> low{};
    std::array<T, kMaxTaps> high{};
  };

  template <typename T, std::size_t kInputs>
  using Sources = std::array<std::array<const T*, kMaxTaps>, kInputs>;

  Index length() const { return domain().reals(); }
  bool IsLastAxis(Index axis) const { return axis + 1 == std::ssize(axes_); }

  // A band's number has a bit for each axis, set where it took the high filter.
  template <typename T>
  T* Band(Index number, int level, T* low, T* bands) const {
    const Index details = (Index{1} << axes_.size()) - 1;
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
    ForEachRun<T, 1>(
        {input}, axes_[axis], Index{1} << level, workspace,
        [=](auto taps, const Filter<T>& filter, const Sources<T, 1>& from, Index to, Index count) {
#pragma omp simd
          for (Index i = 0; i < count; ++i) {
            T smooth = 0;
            T detail = 0;
#pragma GCC unroll 20
            for (Index k = 0; k < decltype(taps)::value; ++k) {
              smooth += filter.low[k] * from[0][k][i];
              detail += filter.high[k] * from[0][k][i];
            }
            first[to + i] = smooth;
            second[to + i] = detail;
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
    ForEachRun<T, 2>(
        {first, second}, axes_[axis], -(Index{1} << level), workspace,
        [=](auto taps, const Filter<T>& filter, const Sources<T, 2>& from, Index to, Index count) {
#pragma omp simd
          for (Index i = 0; i < count; ++i) {
            T sum = 0;
#pragma GCC unroll 20
            for (Index k = 0; k < decltype(taps)::value; ++k)
              sum += filter.low[k] * from[0][k][i] + filter.high[k] * from[1][k][i];
            output[to + i] = sum;
          }
        });
  }
  // NOLINTEND(misc-no-recursion)

  static constexpr Index kShortBlock = 2048;

  // Short blocks are never split.
  static Index Grain(Index block) {
    return block <= kShortBlock ? kPassGrain / block * block : kPassGrain;
  }

  // For a place under twice the length; quicker than a remainder.
  static Index Wrapped(Index place, Index length) {
    return place >= length ? place - length : place;
  }

  // Covers the output with runs, and gives `visit` where each tap reads each input: shifted
  // circularly along `axis`, by `spacing` for each tap. A short block is first copied out with its
  // ends wrapped round, so that it is one run.
  template <typename T, std::size_t kInputs, typename Visit>
  void ForEachRun(std::array<const T*, kInputs> inputs, Index axis, Index spacing,
                  Workspace& workspace, const Visit& visit) const {
    const Index block = length() / EntryCount({shape_.begin(), shape_.begin() + axis});
    const Index extent = shape_[axis];
    std::array<Index, kMaxTaps> shifts{};
    for (Index k = 0; k < 2 * order_; ++k)
      shifts[k] =
          ((k + 1 - order_) * (spacing % extent) % extent + extent) % extent * (block / extent);
    workspace.ForRanges(length(), Grain(block), [&](Index begin, Index end) {
      const Filter<T> filter = std::get<Filter<T>>(filters_);
      std::array<std::array<T, 2 * kShortBlock>, kInputs> twice;
      Sources<T, kInputs> from;
      WithTapCount([&](auto taps) {
        for (Index count = 0; begin < end; begin += count) {
          const Index base = begin / block * block;
          count = std::min(end, base + block) - begin;
          for (std::size_t c = 0; c < kInputs; ++c) {
            if (block <= kShortBlock)
              std::copy_n(inputs[c] + base, block,
                          std::copy_n(inputs[c] + base, block, twice[c].begin()));
            for (Index k = 0; k < taps; ++k) {
              const Index place = Wrapped(begin - base + shifts[k], block);
              from[c][k] = block <= kShortBlock ? &twice[c][place] : inputs[c] + base + place;
              if (block > kShortBlock) count = std::min(count, block - place);
            }
          }
          visit(taps, filter, Sources<T, kInputs>(from), begin, count);
        }
      });
    });
  }

  // The loops over the taps unroll for the common filters, so that those over the entries
  // vectorise.
  template <typename Function>
  void WithTapCount(const Function& function) const {
    if (order_ == 1) return function(std::integral_constant<Index, 2>());
    if (order_ == 2) return function(std::integral_constant<Index, 4>());
    if (order_ == 3) return function(std::integral_constant<Index, 6>());
    if (order_ == 4) return function(std::integral_constant<Index, 8>());
    // Longer filters are padded with zeros.
    if (order_ <= 7) return function(std::integral_constant<Index, 14>());
    function(std::integral_constant<Index, kMaxTaps>());
  }

  Shape shape_;
  Axes axes_;
  Index order_;
  int levels_;
  std::tuple<Filter<float>, Filter<double>> filters_;
};

}  // namespace

Index ShiftInvariantBands(const Shape& extents, int levels) {
  return 1 + levels * ((Index{1} << Squeezed(extents).size()) - 1);
}

OperatorPtr MakeShiftInvariantWavelets(const Shape& shape, const Axes& axes, Field field, int order,
                                       int levels) {
  return std::make_shared<UndecimatedTransform>(shape, axes, field, order, levels);
}

}  // namespace lacuna
