#include "core/operators/transforms/sampled_spectrum.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <tuple>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/linalg/unit_roots.h"
#include "core/operators/transforms/separable_transform.h"
#include "core/operators/transforms/spectrum_lines.h"
#include "core/runtime/buffer.h"

namespace lacuna {
namespace {

constexpr Index kTileColumns = 16;
constexpr Index kSmallestImage = 1 << 13;  // Below this, tiles are too small to share out.
// A tile's samples lie all over the measurements, so each is asked for this far ahead.
constexpr Index kPrefetchTaps = 32;

// Sample i is made from entry k of the spectrum Z, and with a folded layout from entry -k too:
//   kImage, kVector   w Z[k]
//   kFoldedComplex    w Z[k] + conj(w) Z[-k]
//   kFoldedReal       Re(w Z[k] + v Z[-k])
struct Weights {
  std::complex<double> w;
  std::complex<double> v;
};

// Where a sample's entries lie in its tile, in reals.
struct Tap {
  std::uint32_t sample;
  std::uint32_t own;
  std::uint32_t mirror;
};

// Columns that are transformed together. With a folded layout, a run of the left half is joined by
// its mirror image, which holds the entries -k.
struct Tile {
  Index first = 0;
  Index count = 0;
  Index mirror_first = 0;
  Index mirror_count = 0;

  Index Slot(Index column) const {
    return column < first + count ? column - first : count + column - mirror_first;
  }
};

std::vector<Tile> CutIntoTiles(Index length, bool folded) {
  const Index columns = folded ? length / 2 + 1 : length;
  std::vector<Tile> tiles;
  for (Index first = 0; first < columns; first += kTileColumns) {
    Tile& tile = tiles.emplace_back(Tile{first, std::min(kTileColumns, columns - first)});
    if (!folded) continue;
    tile.mirror_first = std::max(length - (first + tile.count) + 1, columns);
    tile.mirror_count = std::min(length - first + 1, length) - tile.mirror_first;
  }
  return tiles;
}

class SampledSpectrum final : public OperatorInBothPrecisions<SampledSpectrum> {
 public:
  // Sample i has k = entries[i], modulo the size of the spectrum.
  SampledSpectrum(Space domain, SignalLayout layout, FftSplit split, std::span<const Index> entries,
                  absl::FunctionRef<Weights(Index)> weights_of)
      : OperatorInBothPrecisions(domain, {std::ssize(entries), domain.field}, kOrthonormalRows),
        layout_(layout),
        split_(split),
        tile_pitch_(PaddedPitch<float>(2 * split.lines)),
        tiles_(CutIntoTiles(split.length, IsFolded(layout))),
        precisions_(Precision<float>(layout, split, range().size),
                    Precision<double>(layout, split, range().size)) {
    PlaceTaps(entries);
    Buffer<double>& exact = std::get<Precision<double>>(precisions_).weights;
    const Index count = WeightCount(layout);
    for (Index t = 0; t < std::ssize(taps_); ++t) {
      const auto [w, v] = weights_of(taps_[t].sample);
      std::copy_n(std::array{w.real(), w.imag(), v.real(), v.imag()}.begin(), count,
                  &exact[count * t]);
    }
    std::ranges::copy(exact, std::get<Precision<float>>(precisions_).weights.begin());
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto& own = std::get<Precision<T>>(precisions_);
    const Index pitch = PaddedPitch<T>(2 * split_.length);
    const auto matrix = workspace.Borrow<T>(split_.lines * pitch);
    own.lines.Forward(x.data(), {matrix.data(), pitch}, workspace);
    // Each column is transformed into the place of the one before.
    ForTiles<T>(workspace, [&](Index index, Rows<T> slots) {
      const Tile& tile = tiles_[index];
      Transpose<T>({&matrix[2 * tile.first], pitch}, {slots[1], slots.pitch}, split_.lines,
                   tile.count, Field::kComplex);
      Transpose<T>({&matrix[2 * tile.mirror_first], pitch}, {slots[1 + tile.count], slots.pitch},
                   split_.lines, tile.mirror_count, Field::kComplex);
      for (Index i = 0; i < tile.count + tile.mirror_count; ++i) {
        own.columns->Run(Direction::kForward, slots[i + 1], slots[i]);
      }
      Gather(index, own.weights.data(), slots[0], y.data());
    });
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const auto& own = std::get<Precision<T>>(precisions_);
    const Index pitch = PaddedPitch<T>(2 * split_.length);
    const auto matrix = workspace.Borrow<T>(split_.lines * pitch);
    ForTiles<T>(workspace, [&](Index index, Rows<T> slots) {
      const Tile& tile = tiles_[index];
      const Index held = tile.count + tile.mirror_count;
      std::fill_n(slots[1], held * slots.pitch, T{0});
      Scatter(index, own.weights.data(), y.data(), slots[1]);
      for (Index i = 0; i < held; ++i) {
        own.columns->Run(Direction::kBackward, slots[i + 1], slots[i]);
      }
      Transpose<T>({slots[0], slots.pitch}, {&matrix[2 * tile.first], pitch}, tile.count,
                   split_.lines, Field::kComplex);
      Transpose<T>({slots[tile.count], slots.pitch}, {&matrix[2 * tile.mirror_first], pitch},
                   tile.mirror_count, split_.lines, Field::kComplex);
    });
    own.lines.Backward({matrix.data(), pitch}, x.data(), workspace);
  }

 private:
  static Index WeightCount(SignalLayout layout) {
    return layout == SignalLayout::kFoldedReal ? 4 : 2;
  }

  template <typename T>
  struct Precision {
    Precision(SignalLayout layout, FftSplit split, Index samples)
        : lines(layout, split),
          columns(FftPlan<T>::Get(split.lines)),
          weights(samples * WeightCount(layout)) {}

    SpectrumLines<T> lines;
    std::shared_ptr<const FftPlan<T>> columns;
    Buffer<T> weights;  // In the order of the taps.
  };

  // A counting sort of the samples by tile.
  void PlaceTaps(std::span<const Index> entries) {
    const Index length = split_.length;
    const Index size = split_.lines * length;
    const bool folded = IsFolded(layout_);
    const auto tile_of = [&](Index k) {
      const Index column = k % length;
      return (folded ? std::min(column, length - column) : column) / kTileColumns;
    };
    tap_starts_.assign(tiles_.size() + 1, 0);
    for (const Index k : entries) ++tap_starts_[tile_of(k) + 1];
    std::partial_sum(tap_starts_.begin(), tap_starts_.end(), tap_starts_.begin());

    std::vector<Index> next = tap_starts_;
    taps_.resize(entries.size());
    for (Index i = 0; i < std::ssize(entries); ++i) {
      const Index k = entries[i] < size ? entries[i] : entries[i] - size;
      const Index tile = tile_of(k);
      const auto place = [&](Index entry) {
        return static_cast<std::uint32_t>(tiles_[tile].Slot(entry % length) * tile_pitch_ +
                                          2 * (entry / length));
      };
      taps_[next[tile]++] = {.sample = static_cast<std::uint32_t>(i),
                             .own = place(k),
                             .mirror = place(folded && k > 0 ? size - k : k)};
    }
  }

  template <typename T, typename Step>
  void ForTiles(Workspace& workspace, const Step& step) const {
    const Index lane_reals = (1 + (IsFolded(layout_) ? 2 : 1) * kTileColumns) * tile_pitch_;
    const auto scratch = workspace.Borrow<T>(workspace.lanes() * lane_reals);
    workspace.ForParts(std::ssize(tiles_), [&](Index index, int lane) {
      step(index, Rows<T>{&scratch[lane * lane_reals], tile_pitch_});
    });
  }

  template <typename T>
  void Gather(Index tile, const T* weights, const T* z, T* y) const {
    const SignalLayout layout = layout_;
    const Index width = Width(range().field);
    const Index end = tap_starts_[tile + 1];
    for (Index t = tap_starts_[tile]; t < end; ++t) {
      if (t + kPrefetchTaps < end) __builtin_prefetch(y + width * taps_[t + kPrefetchTaps].sample);
      const auto [sample, own, mirror] = taps_[t];
      const T* w = weights + t * WeightCount(layout);
      const T* a = z + own;
      const T* b = z + mirror;
      if (layout == SignalLayout::kFoldedReal) {
        y[sample] = (w[0] * a[0] - w[1] * a[1]) + (w[2] * b[0] - w[3] * b[1]);
        continue;
      }
      std::complex<T> value = Times<T>({w[0], w[1]}, {a[0], a[1]});
      if (layout == SignalLayout::kFoldedComplex) value += Times<T>({w[0], -w[1]}, {b[0], b[1]});
      y[width * sample] = value.real();
      y[width * sample + 1] = value.imag();
    }
  }

  template <typename T>
  void Scatter(Index tile, const T* weights, const T* y, T* z) const {
    const auto add = [z](std::uint32_t place, std::complex<T> value) {
      z[place] += value.real();
      z[place + 1] += value.imag();
    };
    const SignalLayout layout = layout_;
    const Index width = Width(range().field);
    const Index end = tap_starts_[tile + 1];
    for (Index t = tap_starts_[tile]; t < end; ++t) {
      if (t + kPrefetchTaps < end) __builtin_prefetch(y + width * taps_[t + kPrefetchTaps].sample);
      const auto [sample, own, mirror] = taps_[t];
      const T* w = weights + t * WeightCount(layout);
      if (layout == SignalLayout::kFoldedReal) {
        const T value = y[sample];
        add(own, {w[0] * value, -w[1] * value});
        add(mirror, {w[2] * value, -w[3] * value});
        continue;
      }
      const std::complex<T> value(y[width * sample], y[width * sample + 1]);
      add(own, Times({w[0], -w[1]}, value));
      if (layout == SignalLayout::kFoldedComplex) add(mirror, Times({w[0], w[1]}, value));
    }
  }

  SignalLayout layout_;
  FftSplit split_;
  Index tile_pitch_;  // The same in both precisions, so that they share the taps.
  std::vector<Tile> tiles_;
  std::vector<Index> tap_starts_;
  Buffer<Tap> taps_;
  std::tuple<Precision<float>, Precision<double>> precisions_;
};

}  // namespace

OperatorPtr MakeSampledFourier(const Shape& shape, const Samples& samples) {
  const Shape axes = Squeezed(shape);
  const Index size = EntryCount(shape);
  std::optional<FftSplit> split;
  if (axes.size() == 1 && size > kLongestPlan) split = SplitFft(size);
  if (axes.size() == 2 && size >= kSmallestImage && std::ranges::max(axes) <= kLongestPlan)
    split = {axes[0], axes[1]};
  if (!split) return nullptr;

  const double scale = 1 / std::sqrt(size);
  return std::make_shared<SampledSpectrum>(
      Space{size, Field::kComplex}, axes.size() == 2 ? SignalLayout::kImage : SignalLayout::kVector,
      *split, samples.entries, [&](Index i) {
        return Weights{.w = samples.phases.empty() ? scale : scale * samples.phases[i], .v = 0};
      });
}

std::optional<FftSplit> SplitSampledDct(const Shape& shape, Field field, Index rows) {
  const Index n = EntryCount(shape);
  const Index points = field == Field::kReal ? n / 2 : n;
  // With many rows, their weights would outweigh the signal.
  if (Squeezed(shape).size() > 1 || n % 2 != 0 || points <= kLongestPlan || 3 * rows > n) {
    return std::nullopt;
  }
  return SplitFft(points, kFoldUnit);
}

// Row k is the real part of V[k] exp(-i pi k / 2n), where V is the spectrum of the folded signal.
OperatorPtr MakeSampledDct(const Shape& shape, Field field, std::span<const Index> rows) {
  const std::optional<FftSplit> split = SplitSampledDct(shape, field, std::ssize(rows));
  if (!split) return nullptr;

  const Index n = EntryCount(shape);
  const bool real = field == Field::kReal;
  const UnitRoots roots(4 * n);
  const double first_scale = 0.5 / std::sqrt(n);
  const double scale = std::sqrt(2.0) * first_scale;
  return std::make_shared<SampledSpectrum>(
      Space{n, field}, real ? SignalLayout::kFoldedReal : SignalLayout::kFoldedComplex, *split,
      rows, [&](Index i) {
        const std::complex<double> shift = (rows[i] == 0 ? first_scale : scale) * roots[rows[i]];
        if (!real) return Weights{.w = shift, .v = 0};
        // 2 V[k] = (Z[k] + conj(Z[-k])) - i exp(-2 pi i k / n) (Z[k] - conj(Z[-k])).
        const std::complex<double> odd = Times(Times(shift, {0, -1}), roots[4 * rows[i]]);
        return Weights{.w = shift + odd, .v = std::conj(shift - odd)};
      });
}

}  // namespace lacuna
