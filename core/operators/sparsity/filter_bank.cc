// With the scaling filter h of 2p taps, and g[j] = (-1)^j h[2p - 1 - j]:
//   low[k] = sum of h[j] x[2k + j - (p - 1)], and high[k] likewise with g.
// So the entries 2q - (p - 1) and the next come from the coefficients q - (p - 1), ..., q.

#include "core/operators/sparsity/filter_bank.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <span>

#include "core/runtime/buffer.h"
#include "core/runtime/simd.h"

namespace lacuna {
namespace {

// A line is filtered in chunks of this many pairs, whose even and odd entries lie on the stack.
constexpr Index kChunkPairs = 256;
constexpr Index kChunkReals = 2 * (kChunkPairs + kMaxDaubechiesOrder);

// Quicker than a division, since the index is never far out of range.
Index Wrap(Index index, Index period) {
  while (index < 0) index += period;
  while (index >= period) index -= period;
  return index;
}

// Sums `kCount` values of type `Lanes`, a vector or a scalar, from `offset` on.
template <typename Lanes, int kCount, typename T>
[[gnu::always_inline]] inline void SumBlock(const T* const* inputs, const std::array<T, 2>* weights,
                                            Index taps, Index offset, T* first, T* second) {
  constexpr Index kLanes = sizeof(Lanes) / sizeof(T);  // NOLINT(bugprone-sizeof-expression)
  Lanes sums[2][kCount];
#pragma GCC unroll 4
  for (int v = 0; v < kCount; ++v) sums[0][v] = sums[1][v] = Lanes{};
  for (Index tap = 0; tap < taps; ++tap) {
#pragma GCC unroll 4
    for (int v = 0; v < kCount; ++v) {
      Lanes values;
      std::memcpy(&values, inputs[tap] + offset + v * kLanes, sizeof(values));
#ifdef __AVX__
      asm(""
          : "+x"(values));  // Or GCC loads them again for the second sum, and loads are the limit.
#endif
      sums[0][v] += weights[tap][0] * values;
      sums[1][v] += weights[tap][1] * values;
    }
  }
#pragma GCC unroll 4
  for (int v = 0; v < kCount; ++v) {
    const Lanes first_sum = sums[0][v];
    const Lanes second_sum = sums[1][v];
    std::memcpy(first + offset + v * kLanes, &first_sum, sizeof(Lanes));
    std::memcpy(second + offset + v * kLanes, &second_sum, sizeof(Lanes));
  }
}

// Deals `count` pairs of entries, from `start` on in a periodic line, to `even` and `odd`.
template <Index kWidth, typename T>
void Deal(const T* line, Index period, Index start, Index count, T* even, T* odd) {
  constexpr Index kBytes = kWidth * sizeof(T);
  const auto deal_wrapped = [&](Index i) {
    std::memcpy(even + i * kWidth, line + Wrap(start + 2 * i, period) * kWidth, kBytes);
    std::memcpy(odd + i * kWidth, line + Wrap(start + 2 * i + 1, period) * kWidth, kBytes);
  };
  const Index inside = std::clamp<Index>((1 - start) / 2, 0, count);
  const Index outside = std::clamp<Index>((period - start) / 2, inside, count);
  for (Index i = 0; i < inside; ++i) deal_wrapped(i);
#pragma omp simd
  for (Index i = inside; i < outside; ++i) {
    std::memcpy(even + i * kWidth, line + (start + 2 * i) * kWidth, kBytes);
    std::memcpy(odd + i * kWidth, line + (start + 2 * i + 1) * kWidth, kBytes);
  }
  for (Index i = outside; i < count; ++i) deal_wrapped(i);
}

// The reverse of Deal, where only a `start` of -1 wraps.
template <Index kWidth, typename T>
void Interleave(const T* even, const T* odd, Index period, Index start, Index count, T* line) {
  constexpr Index kBytes = kWidth * sizeof(T);
  std::memcpy(line + Wrap(start, period) * kWidth, even, kBytes);
  std::memcpy(line + (start + 1) * kWidth, odd, kBytes);
#pragma omp simd
  for (Index i = 1; i < count; ++i) {
    std::memcpy(line + (start + 2 * i) * kWidth, even + i * kWidth, kBytes);
    std::memcpy(line + (start + 2 * i + 1) * kWidth, odd + i * kWidth, kBytes);
  }
}

// `count` reals of a periodic band from `start` on: in place if they do not wrap, or else copied.
template <typename T>
const T* Window(const T* band, Index period, Index start, Index count, T* copy) {
  if (start >= 0 && start + count <= period) return band + start;
  for (Index done = 0, from = Wrap(start, period); done < count; from = 0) {
    const Index run = std::min(count - done, period - from);
    std::copy_n(band + from, run, copy + done);
    done += run;
  }
  return copy;
}

}  // namespace

template <typename T>
FilterBank<T>::FilterBank(int order, Field field) : order_(order), width_(Width(field)) {
  const std::span<const double> h = DaubechiesFilter(order);
  const Index taps = std::ssize(h);
  for (Index j = 0; j < taps; ++j) {
    split_[j] = {static_cast<T>(h[j]), static_cast<T>((j % 2 == 0 ? 1 : -1) * h[taps - 1 - j])};
  }
  // Input 2t + band is coefficient q - (p - 1) + t of that band.
  for (Index j = 0; j < taps; ++j) {
    const Index tap = taps - 2 - j / 2 * 2;
    merge_[j] = {split_[tap][j % 2], split_[tap + 1][j % 2]};
  }
}

template <typename T>
void FilterBank<T>::Sum(const Inputs& inputs, const Weights& weights, Index reals, T* first,
                        T* second) const {
  using Vector [[gnu::vector_size(kVectorBytes)]] = T;
  constexpr Index kLanes = kVectorBytes / sizeof(T);
  constexpr int kUnroll = 4;
  const Index taps = 2 * order_;
  if (reals >= kUnroll * kLanes) {
    // The last block overlaps the one before, which is quicker than a scalar tail.
    for (Index i = 0; i < reals; i += kUnroll * kLanes) {
      SumBlock<Vector, kUnroll>(inputs.data(), weights.data(), taps,
                                std::min(i, reals - kUnroll * kLanes), first, second);
    }
    return;
  }
  Index i = 0;
  for (; i + kLanes <= reals; i += kLanes) {
    SumBlock<Vector, 1>(inputs.data(), weights.data(), taps, i, first, second);
  }
  for (; i < reals; ++i) SumBlock<T, 1>(inputs.data(), weights.data(), taps, i, first, second);
}

template <typename T>
void FilterBank<T>::SplitSlices(Slices slices, Index length, Index k, Index reals, T* low,
                                T* high) const {
  if (!IsPair(length, k)) {
    std::copy_n(slices(length - 1), reals, low);
    return;
  }
  Inputs inputs;
  for (Index j = 0; j < 2 * order_; ++j) {
    inputs[j] = slices(Wrap(2 * k + j - (order_ - 1), length / 2 * 2));
  }
  Sum(inputs, split_, reals, low, high);
}

template <typename T>
void FilterBank<T>::MergeSlices(Slices slices, Index length, Index k, Index reals, T* first,
                                T* second) const {
  if (!IsPair(length, k)) {
    std::copy_n(slices(k), reals, first);
    return;
  }
  Inputs inputs;
  for (Index t = 0; t < order_; ++t) {
    const Index coefficient = Wrap(k - order_ / 2 + t, length / 2);
    inputs[2 * t] = slices(coefficient);
    inputs[2 * t + 1] = slices(LowCount(length) + coefficient);
  }
  Sum(inputs, merge_, reals, first, second);
}

template <typename T>
std::array<Index, 2> FilterBank<T>::MergedPlaces(Index length, Index k) const {
  if (!IsPair(length, k)) return {length - 1, length - 1};
  const Index first = 2 * k - (order_ - 1) % 2;
  return {Wrap(first, length / 2 * 2), first + 1};
}

template <typename T>
void FilterBank<T>::SplitLine(const T* line, Index length, Index begin, Index end, T* low,
                              T* high) const {
  const Index pairs = length / 2;
  if (end > pairs) std::copy_n(line + 2 * pairs * width_, width_, low + pairs * width_);
  alignas(kAlignment) T even[kChunkReals];
  alignas(kAlignment) T odd[kChunkReals];
  Inputs inputs;
  for (Index t = 0; t < order_; ++t) {
    inputs[2 * t] = even + t * width_;
    inputs[2 * t + 1] = odd + t * width_;
  }
  for (Index k = begin; k < std::min(end, pairs); k += kChunkPairs) {
    const Index count = std::min({kChunkPairs, end - k, pairs - k});
    (width_ == 2 ? Deal<2, T> : Deal<1, T>)(line, 2 * pairs, 2 * k - (order_ - 1),
                                            count + order_ - 1, even, odd);
    Sum(inputs, split_, count * width_, low + k * width_, high + k * width_);
  }
}

template <typename T>
void FilterBank<T>::MergeLine(const T* low, const T* high, Index length, Index begin, Index end,
                              T* line) const {
  const Index pairs = length / 2;
  if (end > pairs) std::copy_n(low + pairs * width_, width_, line + 2 * pairs * width_);
  alignas(kAlignment) T copies[2][kChunkReals];
  alignas(kAlignment) T even[kChunkReals];
  alignas(kAlignment) T odd[kChunkReals];
  Inputs inputs;
  for (Index k = begin; k < std::min(end, pairs); k += kChunkPairs) {
    const Index count = std::min({kChunkPairs, end - k, pairs - k});
    for (const Index band : {0, 1}) {
      const T* window = Window(band == 0 ? low : high, pairs * width_, (k - order_ / 2) * width_,
                               (count + order_ - 1) * width_, copies[band]);
      for (Index t = 0; t < order_; ++t) inputs[2 * t + band] = window + t * width_;
    }
    Sum(inputs, merge_, count * width_, even, odd);
    (width_ == 2 ? Interleave<2, T> : Interleave<1, T>)(even, odd, 2 * pairs,
                                                        2 * k - (order_ - 1) % 2, count, line);
  }
}

template class FilterBank<float>;
template class FilterBank<double>;

}  // namespace lacuna
