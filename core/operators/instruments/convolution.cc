#include "core/operators/instruments/convolution.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "core/linalg/packs.h"
#include "core/linalg/vectors.h"
#include "core/operators/instruments/filter.h"
#include "core/operators/instruments/pack_fft.h"
#include "core/operators/transforms/separable_transform.h"
#include "core/runtime/buffer.h"
#include "core/runtime/reduce.h"
#include "core/runtime/turn.h"

namespace lacuna {
namespace {

// The part of the convolution that the kept outputs depend on. The filter's output is their box.
struct Crop {
  FilterLayout layout;
  std::vector<Index> first_outputs;
  std::vector<Index> first_taps;
};

Crop CropTo(const ConvolutionSpec& spec, std::span<const Index> kept) {
  const bool complex = spec.kernel_field == Field::kComplex || spec.signal_field == Field::kComplex;
  Crop crop = {
      {{}, spec.periodic, spec.kernel_field, complex ? Field::kComplex : Field::kReal}, {}, {}};
  Index stride = EntryCount(spec.shape);
  for (Index a = 0; a < std::ssize(spec.shape); ++a) {
    const Index n = spec.shape[a];
    const Index origin = spec.origin[a];
    stride /= n;
    if (spec.periodic) {  // Taps that are a period apart are added together.
      crop.layout.axes.push_back(
          {{n, 0, n}, {n, 0, n}, std::min(spec.kernel_shape[a], n), origin % n});
      crop.first_outputs.push_back(0);
      crop.first_taps.push_back(0);
      continue;
    }
    Index low = kept.empty() ? 0 : n - 1;
    Index high = n - 1 - low;
    for (const Index position : kept) {
      low = std::min(low, position / stride % n);
      high = std::max(high, position / stride % n);
    }
    const Index first_tap = std::max<Index>(0, low + origin - (n - 1));
    const Index last_tap = std::min(spec.kernel_shape[a] - 1, high + origin);
    const Index first_input = std::max<Index>(0, low + origin - last_tap);
    const Index last_input = std::min(n - 1, high + origin - first_tap);
    crop.layout.axes.push_back({.in = {n, first_input, last_input - first_input + 1},
                                .out = {high - low + 1, 0, high - low + 1},
                                .taps = last_tap - first_tap + 1,
                                .shift = low + origin - first_tap - first_input});
    crop.first_outputs.push_back(low);
    crop.first_taps.push_back(first_tap);
  }
  return crop;
}

template <typename Extent>
Shape Extents(const FilterLayout& layout, const Extent& extent) {
  Shape shape;
  for (const FilterAxis& axis : layout.axes) shape.push_back(extent(axis));
  return shape;
}

Shape TapShape(const FilterLayout& layout) {
  return Extents(layout, [](const FilterAxis& axis) { return axis.taps; });
}

Shape OutputShape(const FilterLayout& layout) {
  return Extents(layout, [](const FilterAxis& axis) { return axis.out.count; });
}

// Where a flat position of `from` lies in a box of shape `to` that starts at `first`. Outside the
// box it is -1, unless it wraps round.
Index Relocate(Index position, const Shape& from, const Shape& to, std::span<const Index> first,
               bool wraps) {
  Index result = 0;
  for (Index a = std::ssize(from) - 1, stride = 1; a >= 0; position /= from[a], stride *= to[a--]) {
    const Index i = position % from[a] - first[a];
    if (i >= 0 && i < to[a]) {
      result += i * stride;
    } else if (wraps) {
      result += Wrap(i, to[a]) * stride;
    } else {
      return -1;
    }
  }
  return result;
}

Buffer<double> CropKernel(const ConvolutionSpec& spec, const Crop& crop,
                          std::span<const double> kernel) {
  const Index width = Width(spec.kernel_field);
  const Shape shape = TapShape(crop.layout);
  Buffer<double> taps(EntryCount(shape) * width, 0.0);
  for (Index q = 0; q < std::ssize(kernel) / width; ++q) {
    const Index tap = Relocate(q, spec.kernel_shape, shape, crop.first_taps, spec.periodic);
    for (Index k = 0; tap >= 0 && k < width; ++k) taps[tap * width + k] += kernel[q * width + k];
  }
  return taps;
}

FilterLayout AdjointLayout(FilterLayout layout) {
  for (FilterAxis& axis : layout.axes) {
    std::swap(axis.in, axis.out);
    axis.shift = axis.taps - 1 - axis.shift;
  }
  return layout;
}

Buffer<double> AdjointKernel(std::span<const double> taps, Field field) {
  Buffer<double> reversed(taps.rbegin(), taps.rend());
  for (Index i = 0; field == Field::kComplex && i < std::ssize(reversed); i += 2) {
    reversed[i + 1] = -std::exchange(reversed[i], reversed[i + 1]);
  }
  return reversed;
}

// The choice does not depend on `kept`, so that the memory is known without it.
bool IsDirect(const ConvolutionSpec& spec) {
  const FilterLayout whole = CropTo(spec, {}).layout;
  return EntryCount(TapShape(whole)) == 1 ||
         DirectFilterCost(whole).time <= SpectralFilterCost(whole).time;
}

// The filter's matrix is part of that of a circular convolution of this shape.
Shape EnclosingCircles(const FilterLayout& layout) {
  return Extents(layout, [&](const FilterAxis& axis) {
    if (axis.taps == 1) return Index{1};
    return layout.periodic ? axis.in.count : FastLength(UnwrappedLength(axis));
  });
}

// The largest eigenvalue of that circular convolution.
double FilterNormBound(const FilterLayout& layout, std::span<const double> taps,
                       Workspace& workspace) {
  const Index width = Width(layout.kernel_field);
  const bool one_sign = width == 1 && (std::ranges::min(taps) >= 0 || std::ranges::max(taps) <= 0);
  if (one_sign || std::ssize(taps) == width) return L1Norm(taps, layout.kernel_field);

  const Shape circles = EnclosingCircles(layout);
  const Shape tap_shape = TapShape(layout);
  const std::vector<Index> corner(circles.size());
  const double unit = PowerOfTwoNear(MaxNorm(taps, Field::kReal));
  Buffer<double> padded(2 * EntryCount(circles), 0.0);
  for (Index i = 0; i < std::ssize(taps); ++i) {
    padded[2 * Relocate(i / width, tap_shape, circles, corner, false) + i % width] = taps[i] / unit;
  }
  Buffer<double> spectrum(padded.size());
  const Shape axes = Squeezed(circles);
  MakeFourierTransform(axes, AllAxes(axes))->Apply(padded, spectrum, workspace);
  return unit * MaxNorm(spectrum, Field::kComplex) * std::sqrt(EntryCount(circles));
}

class Convolution final : public OperatorInBothPrecisions<Convolution> {
 public:
  Convolution(const ConvolutionSpec& spec, Crop crop, std::span<const double> kernel,
              Workspace& workspace)
      : OperatorInBothPrecisions(
            {EntryCount(spec.shape), spec.signal_field},
            {spec.kept ? std::ssize(*spec.kept) : EntryCount(spec.shape), crop.layout.field}),
        taps_(CropKernel(spec, crop, kernel)),
        layout_(std::move(crop.layout)),
        box_({EntryCount(OutputShape(layout_)), layout_.field}),
        masked_(spec.kept.has_value()) {
    if (masked_) PlaceKept(spec, crop.first_outputs);
    mutable_traits().norm_bound =
        kBoundMargin * std::sqrt(repeats_) * FilterNormBound(layout_, taps_, workspace);
    const bool direct = IsDirect(spec) || EntryCount(TapShape(layout_)) == 1;
    forward_ = MakeFilters(direct, layout_, taps_, workspace);
    backward_ = MakeFilters(direct, AdjointLayout(layout_),
                            AdjointKernel(taps_, layout_.kernel_field), workspace);
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto widened = workspace.Borrow<T>(widens() ? 2 * domain().size : 0);
    for (Index i = 0; i < std::ssize(widened); ++i) widened[i] = i % 2 == 0 ? x[i / 2] : 0;
    const auto box = workspace.Borrow<T>(masked_ ? box_.reals() : 0);
    std::get<FilterPtr<T>>(forward_)->Run(widens() ? widened.data() : x.data(),
                                          masked_ ? box.data() : y.data(), workspace);
    Gather(box.data(), y.data(), workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const auto widened = workspace.Borrow<T>(widens() ? 2 * domain().size : 0);
    const auto box = workspace.Borrow<T>(masked_ ? box_.reals() : 0);
    workspace.ForRanges(std::ssize(box), kPassGrain, [&](Index begin, Index end) {
      std::fill(box.data() + begin, box.data() + end, T{0});
    });
    Scatter(y.data(), box.data(), workspace);
    const std::span<T> out = widens() ? std::span<T>(widened) : x;
    ZeroUnreached(out.data(), 0, std::ssize(out));
    std::get<FilterPtr<T>>(backward_)->Run(masked_ ? box.data() : y.data(), out.data(), workspace);
    for (Index i = 0; i < std::ssize(widened) / 2; ++i) x[i] = widened[2 * i];
  }

  // A column is the kernel, moved to its entry.
  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const override {
    const Index parts = Width(domain().field);
    const auto box = workspace.Borrow<double>(masked_ ? box_.reals() : 0);
    for (Index c = 0; c < std::ssize(entries) * parts; ++c) {
      double* to = columns.data() + c * range().reals();
      PlaceKernel(entries[c / parts], c % parts == 1, masked_ ? box.data() : to);
      Gather(box.data(), to, workspace);
    }
  }

 private:
  template <typename T>
  using FilterPtr = std::unique_ptr<Filter<T>>;
  using Filters = std::tuple<FilterPtr<float>, FilterPtr<double>>;

  static Filters MakeFilters(bool direct, const FilterLayout& layout, std::span<const double> taps,
                             Workspace& workspace) {
    Turn::Checkpoint();
    if (direct)
      return {MakeDirectFilter<float>(layout, taps), MakeDirectFilter<double>(layout, taps)};
    return {MakeSpectralFilter<float>(layout, taps, workspace),
            MakeSpectralFilter<double>(layout, taps, workspace)};
  }

  // A real signal meets a complex kernel.
  bool widens() const { return domain().field != range().field; }

  void PlaceKept(const ConvolutionSpec& spec, std::span<const Index> first_outputs) {
    const Shape shape = OutputShape(layout_);
    std::vector<Index> counts(box_.size);
    places_.reserve(spec.kept->size());
    for (const Index position : *spec.kept) {
      places_.push_back(Relocate(position, spec.shape, shape, first_outputs, false));
      repeats_ = std::max(repeats_, ++counts[places_.back()]);
    }
  }

  // Calls `move(i, place)` for each real of the kept outputs and its place in the box.
  template <typename Move>
  void ForKept(Index grain, Workspace& workspace, const Move& move) const {
    workspace.ForRanges(std::ssize(places_), grain, [&](Index begin, Index end) {
      WithWidth(box_.field, [=, places = places_.data()](auto width) {
        for (Index i = begin; i < end; ++i) {
          for (Index k = 0; k < width; ++k) move(i * width + k, places[i] * width + k);
        }
      });
    });
  }

  template <typename T>
  void Gather(const T* box, T* y, Workspace& workspace) const {
    ForKept(kPassGrain, workspace, [=](Index i, Index place) { y[i] = box[place]; });
  }

  // With repeats, two cores could add to one place.
  template <typename T>
  void Scatter(const T* y, T* box, Workspace& workspace) const {
    ForKept(repeats_ > 1 ? range().size : kPassGrain, workspace,
            [=](Index i, Index place) { box[place] += y[i]; });
  }

  // Clears the entries that no kept output depends on, in a slice from axis `a` on.
  template <typename T>
  void ZeroUnreached(T* slice, Index a, Index reals) const {
    const auto [length, first, count] = layout_.axes[a].in;
    const Index stride = reals / length;
    std::fill_n(slice, first * stride, T{0});
    std::fill(slice + (first + count) * stride, slice + reals, T{0});
    const auto is_whole = [](const FilterAxis& axis) { return axis.in.count == axis.in.length; };
    if (std::all_of(layout_.axes.begin() + a + 1, layout_.axes.end(), is_whole)) return;
    for (Index i = first; i < first + count; ++i) ZeroUnreached(slice + i * stride, a + 1, stride);
  }

  void PlaceKernel(Index entry, bool imaginary, double* box) const {
    std::vector<Index> first(layout_.axes.size());  // The tap that lands on the box's first entry.
    for (Index a = std::ssize(first) - 1; a >= 0; entry /= layout_.axes[a--].in.length) {
      const FilterAxis& axis = layout_.axes[a];
      first[a] = axis.shift - (entry % axis.in.length - axis.in.first);
    }
    const Shape tap_shape = TapShape(layout_);
    const Shape shape = OutputShape(layout_);
    const Index width = Width(layout_.kernel_field);
    std::fill_n(box, box_.reals(), 0.0);
    for (Index q = 0; q < std::ssize(taps_) / width; ++q) {
      const Index place = Relocate(q, tap_shape, shape, first, layout_.periodic);
      if (place < 0) continue;
      double* out = box + place * Width(box_.field);
      out[imaginary ? 1 : 0] = taps_[q * width];
      if (width == 2) out[imaginary ? 0 : 1] = imaginary ? -taps_[2 * q + 1] : taps_[2 * q + 1];
    }
  }

  Buffer<double> taps_;
  FilterLayout layout_;
  Space box_;
  bool masked_;
  std::vector<Index> places_;  // Of the kept outputs, in the box.
  Index repeats_ = 1;          // The most times that one is kept.
  Filters forward_;
  Filters backward_;
};

}  // namespace

OperatorPtr MakeConvolution(const ConvolutionSpec& spec, std::span<const double> kernel,
                            Workspace& workspace) {
  Crop crop = spec.kept ? CropTo(spec, *spec.kept) : CropTo(spec, {});
  return std::make_shared<Convolution>(spec, std::move(crop), kernel, workspace);
}

double ConvolutionBytes(const ConvolutionSpec& spec) {
  const FilterLayout layout = CropTo(spec, {}).layout;
  const FilterCost cost = IsDirect(spec) ? DirectFilterCost(layout) : SpectralFilterCost(layout);
  const double size = EntryCount(spec.shape);
  const double taps = EntryCount(TapShape(layout)) * Width(layout.field);
  // There is a filter for each direction and precision.
  const double held = 2 * cost.held_reals * (sizeof(float) + sizeof(double)) +
                      taps * sizeof(double) +
                      (spec.kept ? std::ssize(*spec.kept) : size) * sizeof(Index);
  const double widened = layout.field == spec.signal_field ? 0 : 2 * size;
  const double product = cost.scratch_reals + size * Width(layout.field) + widened;
  const double bounding = 4.0 * EntryCount(EnclosingCircles(layout));
  return held + std::max(product + 2 * taps, bounding) * sizeof(double);
}

}  // namespace lacuna
