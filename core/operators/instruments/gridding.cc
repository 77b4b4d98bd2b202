#include "core/operators/instruments/gridding.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstring>
#include <numeric>
#include <type_traits>
#include <vector>

#include "core/linalg/packs.h"
#include "core/linalg/tiles.h"
#include "core/linalg/unit_roots.h"
#include "core/runtime/reduce.h"
#include "core/runtime/turn.h"

namespace lacuna {
namespace {

// With these many terms, the polynomials err less than the kernel itself does.
template <typename T>
constexpr int kTerms = std::is_same_v<T, float> ? 7 : 12;

// Points are sorted into bins with these many cells along the last axis, and along the others.
constexpr Index kBinLength = 16;
constexpr Index kBinHeight = 4;
constexpr Index kLineSlabBins = 64;  // With one axis, a thinner slab would be too little work.
constexpr Index kPartPoints = 512;
// The values are in the caller's order, so each is asked for this far ahead.
constexpr Index kPrefetchPoints = 16;
constexpr Index kCheckpointPoints = 1 << 16;

template <typename T>
constexpr Index PacksFor(Index reals) {
  return DivideRoundingUp(reals, kPackReals<T>);
}

template <typename T>
Buffer<T> PolynomialTable(const KaiserBessel& kernel, Index copies) {
  const Index pitch = RoundUp(copies * kernel.width(), kPackReals<T>);
  Buffer<T> table(kTerms<T> * pitch, T{0});
  for (int tap = 0; tap < kernel.width(); ++tap) {
    const std::vector<double> polynomial = kernel.Polynomial(tap, kTerms<T>);
    for (int term = 0; term < kTerms<T>; ++term) {
      std::fill_n(&table[term * pitch + copies * tap], copies, static_cast<T>(polynomial[term]));
    }
  }
  return table;
}

// The kernel's weights along one axis.
template <typename T, int kReals>
struct Weights {
  static constexpr Index kPacks = PacksFor<T>(kReals);

  [[gnu::always_inline]] Weights(const T* table, T phase) {
#pragma GCC unroll 12
    for (Index p = 0; p < kPacks; ++p) {
      Pack<T> sum = Load(table + p * kPackReals<T>);
#pragma GCC unroll 12
      for (Index term = 1; term < kTerms<T>; ++term) {
        sum = sum * phase + Load(table + (term * kPacks + p) * kPackReals<T>);
      }
      Store(sum, values + p * kPackReals<T>);
    }
  }

  Pack<T> pack(Index p) const { return Load(values + p * kPackReals<T>); }

  alignas(kWideVectorBytes) T values[kPacks * kPackReals<T>];
};

// Points are taken in batches, weights first. The long chains of the polynomials then overlap, and
// the loops over cells read the weights from memory and need not shuffle them out of registers.
template <typename T, int kAxes, int kWidth>
struct Batch {
  static constexpr Index kPoints = 16;
  static constexpr Index kRowPacks = PacksFor<T>(2 * kWidth);
  static constexpr Index kPlanes = kAxes == 3 ? kWidth : 1;
  static constexpr Index kRows = kAxes >= 2 ? kWidth : 1;

  Batch(const T* single, const T* paired, const T* phases, Index count) {
    for (Index i = 0; i < count; ++i) {
      for (Index axis = 0; axis + 1 < kAxes; ++axis) {
        const Weights<T, kWidth> weights(single, phases[i * kAxes + axis]);
        std::memcpy(across[i][axis], weights.values, sizeof(weights.values));
      }
      const Weights<T, 2 * kWidth> weights(paired, phases[i * kAxes + kAxes - 1]);
      for (Index p = 0; p < kRowPacks; ++p) along[i][p] = weights.pack(p);
    }
  }

  T PlaneWeight(Index i, Index plane) const { return kAxes == 3 ? across[i][0][plane] : 1; }
  T RowWeight(Index i, Index row) const { return kAxes >= 2 ? across[i][kAxes / 3][row] : 1; }

  Pack<T> along[kPoints][kRowPacks];
  alignas(kWideVectorBytes) T across[kPoints][2][RoundUp(kWidth, kPackReals<T>)];
};

Index FirstCell(double coordinate, int width) {
  return static_cast<Index>(std::ceil(coordinate - 0.5 * width));
}

}  // namespace

template <typename T>
Index Gridding<T>::LargestExtent(Index span, int width, bool last) {
  if (!last) return span + width;
  // Rows are read in whole packs.
  return PaddedPitch<T>(2 * (span + RoundUp(width, kPackPairs<T>))) / 2;
}

template <typename T>
Gridding<T>::Gridding(const KaiserBessel& kernel, Index axes, Index points, Coordinate coordinate)
    : width_(kernel.width()),
      box_(axes),
      strides_(axes),
      single_(PolynomialTable<T>(kernel, 1)),
      paired_(PolynomialTable<T>(kernel, 2)),
      points_(points),
      corners_(points),
      phases_(points * axes) {
  for (Index axis = axes - 1, stride = 2; axis >= 0; stride *= box_[axis--].count) {
    double low = points > 0 ? coordinate(0, axis) : 0;
    double high = low;
    for (Index point = 1; point < points; ++point) {
      if (point % kCheckpointPoints == 0) Turn::Checkpoint();
      const double place = coordinate(point, axis);
      low = std::min(low, place);
      high = std::max(high, place);
    }
    const Index first = FirstCell(low, width_);
    box_[axis] = {first, LargestExtent(FirstCell(high, width_) - first, width_, axis == axes - 1)};
    strides_[axis] = stride;
  }
  Sort(points, coordinate);
}

// A counting sort by bin.
template <typename T>
void Gridding<T>::Sort(Index points, Coordinate coordinate) {
  const Index axes = std::ssize(box_);
  const auto bin_along = [axes](Index axis, Index cell) {
    return axis == axes - 1 ? cell / kBinLength : cell / kBinHeight;
  };
  Shape bins(axes);
  for (Index axis = 0; axis < axes; ++axis) bins[axis] = bin_along(axis, box_[axis].count) + 1;

  Buffer<Index> bin_of(points, 0);
  std::vector<Index> starts(EntryCount(bins) + 1);
  for (Index point = 0; point < points; ++point) {
    if (point % kCheckpointPoints == 0) Turn::Checkpoint();
    for (Index axis = 0; axis < axes; ++axis) {
      const Index cell = FirstCell(coordinate(point, axis), width_) - box_[axis].first;
      bin_of[point] = bin_of[point] * bins[axis] + bin_along(axis, cell);
    }
    ++starts[bin_of[point] + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());

  const Index slab_bins =
      axes == 1 ? kLineSlabBins : DivideRoundingUp(width_, kBinHeight) * EntryCount(bins) / bins[0];
  for (Index bin = 0; bin < EntryCount(bins); bin += slab_bins) slab_starts_.push_back(starts[bin]);
  slab_starts_.push_back(points);

  for (Index point = 0; point < points; ++point) {
    if (point % kCheckpointPoints == 0) Turn::Checkpoint();
    const Index i = starts[bin_of[point]]++;
    points_[i] = point;
    corners_[i] = 0;
    for (Index axis = 0; axis < axes; ++axis) {
      const double place = coordinate(point, axis);
      const Index cell = FirstCell(place, width_);
      corners_[i] += (cell - box_[axis].first) * strides_[axis];
      phases_[i * axes + axis] = static_cast<T>(2 * (cell - place) + (width_ - 1));
    }
  }
}

template <typename T>
template <typename Function>
void Gridding<T>::WithSizes(const Function& function) const {
  const auto with_axes = [&]<int kWidth>() {
    if (box_.size() == 1) return function.template operator()<1, kWidth>();
    if (box_.size() == 2) return function.template operator()<2, kWidth>();
    return function.template operator()<3, kWidth>();
  };
  if constexpr (std::is_same_v<T, double>) {
    with_axes.template operator()<kExactKernel>();
  } else if (width_ == kWideKernel) {
    with_axes.template operator()<kWideKernel>();
  } else {
    with_axes.template operator()<kNarrowKernel>();
  }
}

template <typename T>
template <int kAxes, int kWidth>
void Gridding<T>::InterpolateRange(Index begin, Index end, const T* grid, T* values) const {
  using Points = Batch<T, kAxes, kWidth>;
  const Index plane_pitch = strides_[0];
  const Index row_pitch = strides_[kAxes / 3];
  for (Index first = begin; first < end; first += Points::kPoints) {
    const Index count = std::min(Points::kPoints, end - first);
    const Points batch(single_.data(), paired_.data(), &phases_[first * kAxes], count);
    for (Index i = 0; i < count; ++i) {
      __builtin_prefetch(values + 2 * points_[std::min(first + i + kPrefetchPoints, end - 1)], 1);
      Pack<T> total = {};
      for (Index plane = 0; plane < Points::kPlanes; ++plane) {
        const T* cells = grid + corners_[first + i] + plane * plane_pitch;
        Pack<T> plane_sum = {};
#pragma GCC unroll 12
        for (Index p = 0; p < Points::kRowPacks; ++p) {
          Pack<T> sum = batch.RowWeight(i, 0) * Load(cells + p * kPackReals<T>);
#pragma GCC unroll 12
          for (Index row = 1; row < Points::kRows; ++row) {
            sum += batch.RowWeight(i, row) * Load(cells + row * row_pitch + p * kPackReals<T>);
          }
          plane_sum += sum * batch.along[i][p];
        }
        total += batch.PlaneWeight(i, plane) * plane_sum;
      }
      total = SumPairs<T>(total);
      std::memcpy(values + 2 * points_[first + i], &total, 2 * sizeof(T));
    }
  }
}

template <typename T>
template <int kAxes, int kWidth>
void Gridding<T>::SpreadRange(Index begin, Index end, const T* values, T* grid) const {
  using Points = Batch<T, kAxes, kWidth>;
  const Index plane_pitch = strides_[0];
  const Index row_pitch = strides_[kAxes / 3];
  for (Index first = begin; first < end; first += Points::kPoints) {
    const Index count = std::min(Points::kPoints, end - first);
    const Points batch(single_.data(), paired_.data(), &phases_[first * kAxes], count);
    for (Index i = 0; i < count; ++i) {
      __builtin_prefetch(values + 2 * points_[std::min(first + i + kPrefetchPoints, end - 1)]);
      const Pack<T> value = LoadRepeated(values + 2 * points_[first + i]);
      T* corner = grid + corners_[first + i];
      for (Index plane = 0; plane < Points::kPlanes; ++plane) {
        Pack<T> line[Points::kRowPacks];
#pragma GCC unroll 12
        for (Index p = 0; p < Points::kRowPacks; ++p) {
          line[p] = value * batch.along[i][p] * batch.PlaneWeight(i, plane);
        }
#pragma GCC unroll 12
        for (Index row = 0; row < Points::kRows; ++row) {
          T* cells = corner + plane * plane_pitch + row * row_pitch;
          const T weight = batch.RowWeight(i, row);
#pragma GCC unroll 12
          for (Index p = 0; p < Points::kRowPacks; ++p) {
            Store(Load(cells + p * kPackReals<T>) + weight * line[p], cells + p * kPackReals<T>);
          }
        }
      }
    }
  }
}

template <typename T>
void Gridding<T>::Interpolate(const T* grid, T* values, Workspace& workspace) const {
  workspace.ForRanges(std::ssize(points_), kPartPoints, [&](Index begin, Index end) {
    WithSizes([&]<int kAxes, int kWidth>() {
      InterpolateRange<kAxes, kWidth>(begin, end, grid, values);
    });
  });
}

// The even slabs go first and then the odd ones, so no two cores add to one cell, and the order of
// the additions is fixed.
template <typename T>
void Gridding<T>::Spread(const T* values, T* grid, Workspace& workspace) const {
  workspace.ForRanges(box_[0].count * strides_[0], kPassGrain,
                      [=](Index begin, Index end) { std::fill(grid + begin, grid + end, T{0}); });
  for (const Index parity : {0, 1}) {
    workspace.ForParts((std::ssize(slab_starts_) - parity) / 2, [&](Index part, int /*lane*/) {
      const Index slab = 2 * part + parity;
      WithSizes([&]<int kAxes, int kWidth>() {
        SpreadRange<kAxes, kWidth>(slab_starts_[slab], slab_starts_[slab + 1], values, grid);
      });
    });
  }
}

template <typename T>
void Gridding<T>::InterpolateProduct(std::span<const std::vector<std::complex<T>>> lines, T* values,
                                     Workspace& workspace) const {
  workspace.ForRanges(std::ssize(points_), kPartPoints, [&](Index begin, Index end) {
    WithSizes([&]<int kAxes, int kWidth>() {
      for (Index i = begin; i < end; ++i) {
        std::complex<T> product = 1;
        for (Index axis = 0; axis < kAxes; ++axis) {
          const Weights<T, kWidth> weights(single_.data(), phases_[i * kAxes + axis]);
          const auto* cells = &lines[axis][corners_[i] / strides_[axis] % box_[axis].count];
          std::complex<T> sum = 0;
          for (Index tap = 0; tap < kWidth; ++tap) sum += weights.values[tap] * cells[tap];
          product = Times(product, sum);
        }
        values[2 * points_[i]] = product.real();
        values[2 * points_[i] + 1] = product.imag();
      }
    });
  });
}

template class Gridding<float>;
template class Gridding<double>;

}  // namespace lacuna
