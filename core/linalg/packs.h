// Packs: the widest vector registers, and what kernels do with them.

#ifndef LACUNA_CORE_LINALG_PACKS_H_
#define LACUNA_CORE_LINALG_PACKS_H_

#include <cstring>
#include <type_traits>
#include <utility>

#include "core/runtime/simd.h"
#include "core/runtime/space.h"

namespace lacuna {

template <typename T>
struct PackOf {
  using Type [[gnu::vector_size(kWideVectorBytes)]] = T;
};

template <typename T>
using Pack = typename PackOf<T>::Type;

template <typename T>
inline constexpr Index kPackReals = kWideVectorBytes / sizeof(T);

// The interleaved complex numbers in a pack.
template <typename T>
inline constexpr Index kPackPairs = kPackReals<T> / 2;

constexpr Index RoundUp(Index count, Index unit) { return (count + unit - 1) / unit * unit; }

// The remainder in [0, period), also of a negative number.
constexpr Index Wrap(Index index, Index period) { return (index % period + period) % period; }

template <typename T>
[[gnu::always_inline]] inline Pack<T> Load(const T* from) {
  Pack<T> pack;
  std::memcpy(&pack, from, sizeof(pack));
  return pack;
}

template <typename T>
[[gnu::always_inline]] inline void Store(Pack<T> pack, T* to) {
  std::memcpy(to, &pack, sizeof(pack));
}

// Lane i of the result is lane `Source()(i)` of `a` followed by `b`.
template <typename Source, typename V>
[[gnu::always_inline]] inline V Shuffle(V a, V b) {
  return [&]<int... kLane>(std::integer_sequence<int, kLane...>) {
    return __builtin_shufflevector(a, b, Source()(kLane)...);
  }
  (std::make_integer_sequence<int, sizeof(V) / sizeof(a[0])>());
}

// Exchanges real and imaginary parts.
template <typename V>
[[gnu::always_inline]] inline V SwapParts(V v) {
  return Shuffle<decltype([](int i) { return i ^ 1; })>(v, v);
}

// (re, im, re, im, ...).
template <typename T>
[[gnu::always_inline]] inline Pack<T> Repeat(T re, T im) {
  return Shuffle<decltype([](int i) { return i % 2 * (kPackReals<T> + 1); })>(re - Pack<T>{},
                                                                              im - Pack<T>{});
}

// The same from two neighbours in memory, which for floats takes a single load.
template <typename T>
[[gnu::always_inline]] inline Pack<T> LoadRepeated(const T* pair) {
  if constexpr (std::is_same_v<T, float>) {
    Index bits = 0;
    std::memcpy(&bits, pair, 2 * sizeof(T));
    return reinterpret_cast<Pack<T>>(bits - Pack<Index>{});
  } else {
    return Repeat(pair[0], pair[1]);
  }
}

// The products of the complex numbers in two packs.
template <typename T>
[[gnu::always_inline]] inline Pack<T> TimesPairs(Pack<T> a, Pack<T> b) {
  const Pack<T> re = Shuffle<decltype([](int i) { return i & ~1; })>(b, b);
  const Pack<T> im = Shuffle<decltype([](int i) { return i | 1; })>(b, b);
  return a * re + SwapParts(a) * (im * Repeat<T>(-1, 1));
}

// Adds up the complex numbers in a pack. The sum is in its first two lanes.
template <typename T, int kStep = kPackPairs<T>>
[[gnu::always_inline]] inline Pack<T> SumPairs(Pack<T> v) {
  if constexpr (kStep < 2) {
    return v;
  } else {
    return SumPairs<T, kStep / 2>(v + Shuffle<decltype([](int i) { return i ^ kStep; })>(v, v));
  }
}

// Where the lanes come from when the entries of one half of two packs are taken in turn.
template <int kReals, int kEntry, int kHalf>
struct Interleaving {
  constexpr int operator()(int lane) const {
    const int entry = lane / kEntry;
    return entry % 2 * kReals + kHalf * kReals / 2 + entry / 2 * kEntry + lane % kEntry;
  }
};

// Transposes a square of entries of `kEntry` reals, with a row in each pack.
template <typename T, int kEntry>
[[gnu::always_inline]] inline void TransposePacks(Pack<T>* rows) {
  constexpr int kRows = kPackReals<T> / kEntry;
#pragma GCC unroll 4
  for (int round = 1; round < kRows; round *= 2) {
    Pack<T> mixed[kRows];
#pragma GCC unroll 8
    for (Index r = 0; r < kRows / 2; ++r) {
      mixed[2 * r] = Shuffle<Interleaving<kPackReals<T>, kEntry, 0>>(rows[r], rows[r + kRows / 2]);
      mixed[2 * r + 1] =
          Shuffle<Interleaving<kPackReals<T>, kEntry, 1>>(rows[r], rows[r + kRows / 2]);
    }
#pragma GCC unroll 16
    for (int r = 0; r < kRows; ++r) rows[r] = mixed[r];
  }
}

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_PACKS_H_
