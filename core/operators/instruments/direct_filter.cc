// The input is copied with its padding, so that each tap is one offset wherever it is applied.

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <vector>

#include "core/linalg/packs.h"
#include "core/linalg/tiles.h"
#include "core/operators/instruments/filter.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// Enough independent sums to hide the latency of each.
constexpr Index kChunkPacks = 4;
// Copying a real in and out takes about as long as this many taps.
constexpr double kCopyTime = 8;

// Trailing axes that are merely batched, and whole, join the entries: rows are then long.
struct RowLayout {
  explicit RowLayout(const FilterLayout& layout) : axes(layout.axes), entry(Width(layout.field)) {
    while (axes.size() > 1 && axes.back().taps == 1 &&
           axes.back().in.count == axes.back().in.length &&
           axes.back().out.count == axes.back().out.length) {
      entry *= axes.back().in.count;
      axes.pop_back();
    }
  }

  std::vector<FilterAxis> axes;
  Index entry;  // In reals.
};

Index PaddedCount(const FilterAxis& axis) { return axis.out.count + axis.taps - 1; }

template <typename T>
class DirectFilter final : public Filter<T> {
 public:
  DirectFilter(const FilterLayout& layout, std::span<const double> kernel)
      : layout_(layout),
        periodic_(layout.periodic),
        complex_(layout.kernel_field == Field::kComplex) {
    const Index width = Width(layout.kernel_field);
    for (Index q = 0; q < std::ssize(kernel) / width; ++q) {
      const Tap tap = {0, static_cast<T>(kernel[q * width]),
                       static_cast<T>(complex_ ? kernel[2 * q + 1] : 0)};
      if (tap.re == 0 && tap.im == 0) continue;
      Index& offset = taps_.emplace_back(tap).offset;
      for (Index a = last(), rest = q, stride = layout_.entry; a >= 0; --a) {
        const FilterAxis& axis = layout_.axes[a];
        offset += (axis.taps - 1 - rest % axis.taps) * stride;
        rest /= axis.taps;
        stride *= PaddedCount(axis);
      }
    }
    for (Index a = 0; a < last(); ++a) {
      padded_rows_ *= PaddedCount(layout_.axes[a]);
      out_rows_ *= layout_.axes[a].out.count;
    }
  }

  void Run(const T* in, T* out, Workspace& workspace) const override {
    const Index pitch = PaddedCount(layout_.axes.back()) * layout_.entry;
    const auto padded = workspace.Borrow<T>(padded_rows_ * pitch + kChunk);
    std::ranges::fill(padded.last(kChunk), T{0});  // The last chunk may read this far.
    workspace.ForRanges(padded_rows_, DivideRoundingUp(kPassGrain, pitch),
                        [&](Index begin, Index end) {
                          for (Index row = begin; row < end; ++row)
                            PadRow(in, row, &padded[row * pitch]);
                        });

    // Long rows are cut into pieces, and short ones are grouped.
    const Index reals = layout_.axes.back().out.count * layout_.entry;
    const Index pieces = DivideRoundingUp(reals, kPassGrain);
    const auto sum_pieces = [&](Index begin, Index end) {
      for (Index piece = begin; piece < end; ++piece) {
        const Index first = piece % pieces * kPassGrain;
        const auto [from, to] = RowStarts(piece / pieces);
        (this->*(complex_ ? &DirectFilter::Sum<true> : &DirectFilter::Sum<false>))(
            &padded[from + first], std::min(kPassGrain, reals - first), out + to + first);
      }
    };
    workspace.ForRanges(out_rows_ * pieces, DivideRoundingUp(kPassGrain, reals), sum_pieces);
  }

 private:
  static constexpr Index kChunk = kChunkPacks * kPackReals<T>;

  struct Tap {
    Index offset;
    T re;
    T im;
  };

  Index last() const { return std::ssize(layout_.axes) - 1; }

  void PadRow(const T* in, Index row, T* to) const {
    const FilterAxis& along = layout_.axes.back();
    const Index entry = layout_.entry;
    const Index count = PaddedCount(along);
    in += along.in.first * entry;
    for (Index a = last() - 1, stride = along.in.length * entry; a >= 0; --a) {
      const FilterAxis& axis = layout_.axes[a];
      const Index i = row % PaddedCount(axis) + axis.shift - (axis.taps - 1);
      if (!periodic_ && (i < 0 || i >= axis.in.count)) {
        std::fill_n(to, count * entry, T{0});
        return;
      }
      in += (axis.in.first + Wrap(i, axis.in.count)) * stride;
      row /= PaddedCount(axis);
      stride *= axis.in.length;
    }
    const Index before = along.taps - 1 - along.shift;
    const Index inside = std::min(along.in.count, count - before);
    const Index after = count - before - inside;
    T* rest = std::copy_n(in, inside * entry, to + before * entry);
    if (periodic_) {
      std::copy_n(in + (inside - before) * entry, before * entry, to);
      std::copy_n(in, after * entry, rest);
    } else {
      std::fill_n(to, before * entry, T{0});
      std::fill_n(rest, after * entry, T{0});
    }
  }

  // Where a row of the output starts in the padded input, and in the output.
  std::array<Index, 2> RowStarts(Index row) const {
    const FilterAxis& along = layout_.axes.back();
    std::array<Index, 2> starts = {0, along.out.first * layout_.entry};
    Index from_stride = PaddedCount(along) * layout_.entry;
    Index to_stride = along.out.length * layout_.entry;
    for (Index a = last() - 1; a >= 0; --a) {
      const FilterAxis& axis = layout_.axes[a];
      starts[0] += row % axis.out.count * from_stride;
      starts[1] += (axis.out.first + row % axis.out.count) * to_stride;
      row /= axis.out.count;
      from_stride *= PaddedCount(axis);
      to_stride *= axis.out.length;
    }
    return starts;
  }

  template <bool kComplex>
  void Sum(const T* from, Index reals, T* to) const {
    for (Index first = 0; first < reals; first += kChunk) {
      Pack<T> by_re[kChunkPacks] = {};
      Pack<T> by_im[kChunkPacks] = {};
      for (const Tap& tap : taps_) {
#pragma GCC unroll 4
        for (Index p = 0; p < kChunkPacks; ++p) {
          const Pack<T> values = Load(from + first + tap.offset + p * kPackReals<T>);
          by_re[p] += tap.re * values;
          if constexpr (kComplex) by_im[p] += tap.im * values;
        }
      }
      T partial[kChunk];
      const bool whole = first + kChunk <= reals;
#pragma GCC unroll 4
      for (Index p = 0; p < kChunkPacks; ++p) {
        if constexpr (kComplex) by_re[p] += SwapParts(by_im[p]) * Repeat<T>(-1, 1);
        Store(by_re[p], (whole ? to + first : partial) + p * kPackReals<T>);
      }
      if (!whole) std::copy_n(partial, reals - first, to + first);
    }
  }

  RowLayout layout_;
  bool periodic_;
  bool complex_;
  std::vector<Tap> taps_;  // Without the zeros.
  Index padded_rows_ = 1;
  Index out_rows_ = 1;
};

}  // namespace

template <typename T>
std::unique_ptr<Filter<T>> MakeDirectFilter(const FilterLayout& layout,
                                            std::span<const double> kernel) {
  return std::make_unique<DirectFilter<T>>(layout, kernel);
}

FilterCost DirectFilterCost(const FilterLayout& layout) {
  const RowLayout rows(layout);
  double taps = 1;
  double padded = rows.entry;
  double outputs =
      RoundUp(rows.axes.back().out.count * rows.entry, kChunkPacks * kPackReals<float>);
  for (const FilterAxis& axis : rows.axes) {
    taps *= axis.taps;
    padded *= PaddedCount(axis);
    if (&axis != &rows.axes.back()) outputs *= axis.out.count;
  }
  constexpr double kTapReals = 4;
  return {.time = outputs * taps * Width(layout.kernel_field) + kCopyTime * padded,
          .held_reals = kTapReals * taps,
          .scratch_reals = padded};
}

template std::unique_ptr<Filter<float>> MakeDirectFilter(const FilterLayout&,
                                                         std::span<const double>);
template std::unique_ptr<Filter<double>> MakeDirectFilter(const FilterLayout&,
                                                          std::span<const double>);

}  // namespace lacuna
