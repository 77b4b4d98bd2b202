#include "core/operators/instruments/pack_fft.h"

#include <algorithm>
#include <complex>
#include <limits>
#include <numbers>
#include <vector>

#include "core/linalg/packs.h"
#include "core/linalg/unit_roots.h"

namespace lacuna {
namespace {

// A twiddle factor is kept as (re, -im, im), so that a product with it needs no change of sign.
constexpr Index kTwiddleReals = 3;

// The small transform of `kRadix` packs, in place.
template <typename T, int kRadix, bool kForward>
[[gnu::always_inline]] inline void Butterfly(Pack<T>* v) {
  using V = Pack<T>;
  // SwapParts(v) * turn is v times -i, or times i going backward.
  const V turn = kForward ? Repeat<T>(1, -1) : Repeat<T>(-1, 1);
  const auto split = [](V even, V odd, V factor, V& plus, V& minus) {
    const V swapped = SwapParts(odd);
    plus = even + swapped * factor;
    minus = even - swapped * factor;
  };
  if constexpr (kRadix == 2) {
    const V difference = v[0] - v[1];
    v[0] += v[1];
    v[1] = difference;
  } else if constexpr (kRadix == 3) {
    const V sum = v[1] + v[2];
    split(v[0] - T{0.5} * sum, v[1] - v[2], turn * (std::numbers::sqrt3_v<T> / 2), v[1], v[2]);
    v[0] += sum;
  } else if constexpr (kRadix == 4) {
    const V even = v[0] + v[2];
    const V odd = v[1] + v[3];
    split(v[0] - v[2], v[1] - v[3], turn, v[1], v[3]);
    v[0] = even + odd;
    v[2] = even - odd;
  } else if constexpr (kRadix == 5) {
    // The cosines and sines of one and two fifths of a turn.
    constexpr T kCos1 = (std::numbers::phi - 1) / 2;
    constexpr T kCos2 = -std::numbers::phi / 2;
    constexpr T kSin1 = 0.95105651629515357212;
    constexpr T kSinRatio = std::numbers::phi - 1;  // The second sine over the first.
    const V sum1 = v[1] + v[4];
    const V sum2 = v[2] + v[3];
    const V gap1 = v[1] - v[4];
    const V gap2 = v[2] - v[3];
    split(v[0] + kCos1 * sum1 + kCos2 * sum2, gap1 + kSinRatio * gap2, turn * kSin1, v[1], v[4]);
    split(v[0] + kCos2 * sum1 + kCos1 * sum2, kSinRatio * gap1 - gap2, turn * kSin1, v[2], v[3]);
    v[0] += sum1 + sum2;
  } else {
    static_assert(kRadix == 8);
    constexpr T kHalfRoot = std::numbers::sqrt2_v<T> / 2;
    V even[] = {v[0], v[2], v[4], v[6]};
    V odd[] = {v[1], v[3], v[5], v[7]};
    Butterfly<T, 4, kForward>(even);
    Butterfly<T, 4, kForward>(odd);
    const V first = SwapParts(odd[1]) * turn + odd[1];
    const V third = SwapParts(odd[3]) * turn - odd[3];
    v[0] = even[0] + odd[0];
    v[4] = even[0] - odd[0];
    v[1] = even[1] + kHalfRoot * first;
    v[5] = even[1] - kHalfRoot * first;
    split(even[2], odd[2], turn, v[2], v[6]);
    v[3] = even[3] + kHalfRoot * third;
    v[7] = even[3] - kHalfRoot * third;
  }
}

template <typename T, int kRadix, bool kForward>
[[gnu::always_inline]] inline void Twiddle(const T* twiddles, Pack<T>* v) {
#pragma GCC unroll 8
  for (int r = 1; r < kRadix; ++r) {
    const T* factor = twiddles + (r - 1) * kTwiddleReals;
    const Pack<T> cross = SwapParts(v[r]) * LoadRepeated(factor + 1);
    v[r] = kForward ? v[r] * factor[0] + cross : v[r] * factor[0] - cross;
  }
}

template <typename T, int kRadix, bool kForward, bool kTwiddled>
[[gnu::always_inline]] inline void Combine(T* first, Index pitch, const T* twiddles) {
  Pack<T> v[kRadix];
#pragma GCC unroll 8
  for (int r = 0; r < kRadix; ++r) v[r] = Load(first + r * pitch);
  if constexpr (kTwiddled && !kForward) Twiddle<T, kRadix, kForward>(twiddles, v);
  Butterfly<T, kRadix, kForward>(v);
  if constexpr (kTwiddled && kForward) Twiddle<T, kRadix, kForward>(twiddles, v);
#pragma GCC unroll 8
  for (int r = 0; r < kRadix; ++r) Store(v[r], first + r * pitch);
}

template <typename T, int kRadix, bool kForward>
void RunStage(Index length, Index stride, const T* twiddles, T* packs) {
  const Index pitch = stride * kPackReals<T>;
  for (T* run = packs; run < packs + length * kPackReals<T>; run += kRadix * pitch) {
    Combine<T, kRadix, kForward, false>(run, pitch, twiddles);
    for (Index j = 1; j < stride; ++j) {
      Combine<T, kRadix, kForward, true>(run + j * kPackReals<T>, pitch,
                                         twiddles + (j - 1) * (kRadix - 1) * kTwiddleReals);
    }
  }
}

// Large radices make for few passes. The odd ones come last, so that the strides are odd for as
// long as they can be, and a butterfly's packs fall into different cache sets.
int NextRadix(Index length) {
  if (length % 16 == 0 && length % 32 != 0) return 4;  // Rather 4 x 4 than 8 x 2.
  for (const int radix : {8, 4, 2, 3}) {
    if (length % radix == 0) return radix;
  }
  return 5;
}

}  // namespace

Index FastLength(Index least) {
  Index best = std::numeric_limits<Index>::max();
  for (Index fives = 1; fives / 5 < least; fives *= 5) {
    for (Index odd = fives; odd / 3 < least; odd *= 3) {
      Index length = odd;
      while (length < least) length *= 2;
      best = std::min(best, length);
    }
  }
  return best;
}

template <typename T>
PackFft<T>::PackFft(Index length) : length_(length) {
  const UnitRoots roots(length);
  for (Index run = length; run > 1; run = stages_.back().stride) {
    const int radix = NextRadix(run);
    Stage& stage = stages_.emplace_back(Stage{radix, run / radix, {}});
    for (Index j = 1; j < stage.stride; ++j) {
      for (Index r = 1; r < radix; ++r) {
        const std::complex<T> root(roots[j * r * (length / run)]);
        stage.twiddles.insert(stage.twiddles.end(), {root.real(), -root.imag(), root.imag()});
      }
    }
  }
}

template <typename T>
template <bool kForward>
void PackFft<T>::Run(const Stage& stage, T* packs) const {
  const auto run = stage.radix == 8   ? RunStage<T, 8, kForward>
                   : stage.radix == 5 ? RunStage<T, 5, kForward>
                   : stage.radix == 4 ? RunStage<T, 4, kForward>
                   : stage.radix == 3 ? RunStage<T, 3, kForward>
                                      : RunStage<T, 2, kForward>;
  run(length_, stage.stride, stage.twiddles.data(), packs);
}

template <typename T>
void PackFft<T>::Forward(T* packs) const {
  for (const Stage& stage : stages_) Run<true>(stage, packs);
}

template <typename T>
void PackFft<T>::Backward(T* packs) const {
  for (Index s = std::ssize(stages_) - 1; s >= 0; --s) Run<false>(stages_[s], packs);
}

template <typename T>
Index PackFft<T>::Slot(Index frequency) const {
  Index slot = 0;
  for (const Stage& stage : stages_) {
    slot += frequency % stage.radix * stage.stride;
    frequency /= stage.radix;
  }
  return slot;
}

template class PackFft<float>;
template class PackFft<double>;

}  // namespace lacuna
