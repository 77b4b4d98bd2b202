// Both products only read at computed places, and never scatter. A bin reads the two pixels of each
// line that its ray passes between. A pixel reads the two bins of each view that it lies between,
// which are all that can reach it, since rays are at least a pixel apart along a line.

#include "core/operators/instruments/radon.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <type_traits>
#include <vector>

#include "core/linalg/packs.h"
#include "core/linalg/tiles.h"
#include "core/runtime/buffer.h"
#include "core/runtime/turn.h"

namespace lacuna {
namespace {

// Lines are taken in bands, which stay in the first-level cache and share their set-up.
constexpr Index kBandLines = 16;
// The zeros round each line and each view. A pack that meets one line of a band reads no further
// outside any other: it drifts by up to a pixel for each line, and reads two packs of 16.
constexpr Index kMargin = 64;
// Tightening the bound on the norm takes products, so it is done up to this many pixels x views.
constexpr double kLargestTightened = 1 << 24;
constexpr int kTighteningSteps = 2;

// A place that is linear in the line and in the entry that is being computed.
struct Sweep {
  double origin;
  double per_line;
  double per_entry;

  double At(Index line, Index entry) const { return origin + line * per_line + entry * per_entry; }
};

struct View {
  bool transposed;  // Its lines are the image's columns.
  double length;    // Of a ray from one line to the next. It is also their spacing along a line.
  Sweep pixel;      // Where the ray of a bin crosses a line.
  Sweep bin;        // Where a pixel of a line falls on the detector.
};

View MakeView(Index height, Index width, double angle, double center) {
  const double cos = std::cos(angle);
  const double sin = std::sin(angle);
  const bool transposed = std::abs(cos) < std::abs(sin);
  const double along = transposed ? -sin : cos;
  const double across = transposed ? cos : -sin;
  const double middle_line = 0.5 * ((transposed ? width : height) - 1);
  const double middle_pixel = 0.5 * ((transposed ? height : width) - 1);
  const double corner = center - middle_line * across - middle_pixel * along;
  return {.transposed = transposed,
          .length = 1 / std::abs(along),
          .pixel = {-corner / along, -across / along, 1 / along},
          .bin = {corner, across, along}};
}

// Two neighbouring values for each lane, and how far the lane is from the first to the second.
template <typename T>
struct Neighbours {
  Pack<T> before;
  Pack<T> after;
  Pack<T> fraction;
};

// The places are not negative, and below 2 + sqrt(2) (lanes - 1).
template <typename T>
[[gnu::always_inline]] inline Neighbours<T> ReadNeighbours(const T* values, Pack<T> places) {
  using Lanes = Pack<std::conditional_t<std::is_same_v<T, float>, std::int32_t, std::int64_t>>;
  const Lanes whole = __builtin_convertvector(places, Lanes);
  Neighbours<T> result = {{}, {}, places - __builtin_convertvector(whole, Pack<T>)};
#ifndef __clang__
  // All the values lie in two packs, and permuting those is several times faster than gathering.
  if constexpr (kPackReals<T> >= 4) {
    const Pack<T> low = Load(values);
    const Pack<T> high = Load(values + kPackReals<T>);
    result.before = __builtin_shuffle(low, high, whole);
    result.after = __builtin_shuffle(low, high, whole + 1);
    return result;
  }
#endif
  for (Index lane = 0; lane < kPackReals<T>; ++lane) {
    result.before[lane] = values[whole[lane]];
    result.after[lane] = values[whole[lane] + 1];
  }
  return result;
}

// A sweep over a band of lines and a pack of entries. Whole parts of places are kept in integers,
// so that floats hold only small numbers, and are as accurate on a large image as on a small one.
template <typename T>
class BandSweep {
 public:
  // Line l reads from `pitch * l` reals on.
  BandSweep(Sweep sweep, Index pitch)
      : sweep_(sweep), lowest_lane_(std::min(0.0, (kPackReals<T> - 1) * sweep.per_entry)) {
    for (Index lane = 0; lane < kPackReals<T>; ++lane) {
      ramp_[lane] = std::max(0.0, lane * sweep.per_entry - lowest_lane_);
    }
    for (Index line = 0; line < kBandLines; ++line) {
      const double whole = std::floor(line * sweep.per_line);
      offsets_[line] = line * pitch + static_cast<Index>(whole);
      fractions_[line] = line * sweep.per_line - whole;
    }
  }

  // Calls `use(l, neighbours)` for the band's lines, unless all miss the `count` values.
  template <typename Use>
  [[gnu::always_inline]] void Read(Index first_line, Index lines, Index entry, const T* values,
                                   Index count, const Use& use) const {
    const double lowest = sweep_.At(first_line, entry) + lowest_lane_;
    const double drift = (kBandLines - 1) * sweep_.per_line;
    const double highest = lowest + (kPackReals<T> - 1) * std::abs(sweep_.per_entry);
    if (highest + std::max(drift, 0.0) <= -1 || lowest + std::min(drift, 0.0) >= count) return;
    const double whole = std::floor(lowest);
    const T* start = values + static_cast<Index>(whole);
    const Pack<T> places = ramp_ + static_cast<T>(lowest - whole);
#pragma GCC unroll 4
    for (Index line = 0; line < lines; ++line) {
      use(line, ReadNeighbours(start + offsets_[line], places + fractions_[line]));
    }
  }

 private:
  Pack<T> ramp_ = {};
  Sweep sweep_;
  double lowest_lane_;
  std::array<Index, kBandLines> offsets_;
  std::array<T, kBandLines> fractions_;
};

// Lines of `length` values with a margin before, between and after them.
template <typename T>
Index PitchWithMargin(Index length) {
  return PaddedPitch<T>(length + kMargin);
}

// `to[c][r] = from[r][c]`, in squares of packs as far as they go.
template <typename T>
void TransposeReals(Rows<const T> from, Rows<T> to, Index rows, Index columns) {
  constexpr Index kSide = kPackReals<T>;
  const Index whole_rows = rows / kSide * kSide;
  const Index whole_columns = columns / kSide * kSide;
  for (Index r = 0; r < whole_rows; r += kSide) {
    for (Index c = 0; c < whole_columns; c += kSide) {
      Pack<T> square[kSide];
#pragma GCC unroll 16
      for (Index i = 0; i < kSide; ++i) square[i] = Load(from[r + i] + c);
      TransposePacks<T, 1>(square);
#pragma GCC unroll 16
      for (Index i = 0; i < kSide; ++i) Store(square[i], to[c + i] + r);
    }
  }
  for (Index r = 0; r < rows; ++r) {
    for (Index c = r < whole_rows ? whole_columns : 0; c < columns; ++c) to[c][r] = from[r][c];
  }
}

class Radon final : public OperatorInBothPrecisions<Radon> {
 public:
  Radon(Index height, Index width, std::span<const double> angles, Index bins, double center,
        Field field)
      : OperatorInBothPrecisions({height * width, field}, {std::ssize(angles) * bins, field}),
        height_(height),
        width_(width),
        bins_(bins) {
    for (const double angle : angles) views_.push_back(MakeView(height, width, angle, center));
    mutable_traits().norm_bound = kBoundMargin * std::sqrt(SquaredNormBound());
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    ForEachPart(x, y, workspace, [&](const T* in, T* out) { Project(in, out, workspace); });
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    ForEachPart(y, x, workspace, [&](const T* in, T* out) { BackProject(in, out, workspace); });
  }

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& /*workspace*/) const override {
    const Index parts = Width(domain().field);
    std::ranges::fill(columns, 0.0);
    for (Index c = 0; c < std::ssize(entries) * parts; ++c) {
      const Index row = entries[c / parts] / width_;
      const Index column = entries[c / parts] % width_;
      double* out = columns.data() + c * range().reals() + c % parts;
      for (Index v = 0; v < std::ssize(views_); ++v) {
        const View& view = views_[v];
        const double place = view.transposed ? view.bin.At(column, row) : view.bin.At(row, column);
        for (const double bin : {std::floor(place), std::floor(place) + 1}) {
          if (bin < 0 || bin >= bins_) continue;
          out[(v * bins_ + static_cast<Index>(bin)) * parts] =
              view.length * std::max(0.0, 1 - std::abs(place - bin) * view.length);
        }
      }
    }
  }

 private:
  Index LineCount(bool transposed) const { return transposed ? width_ : height_; }
  Index LineLength(bool transposed) const { return transposed ? height_ : width_; }

  // Applies a real map to the real parts, and to the imaginary ones if there are any.
  template <typename T, typename RealMap>
  void ForEachPart(std::span<const T> in, std::span<T> out, Workspace& workspace,
                   const RealMap& map) const {
    if (domain().field == Field::kReal) return map(in.data(), out.data());
    const auto from = workspace.Borrow<T>(std::ssize(in) / 2);
    const auto to = workspace.Borrow<T>(std::ssize(out) / 2);
    for (const Index part : {0, 1}) {
      for (Index i = 0; i < std::ssize(from); ++i) from[i] = in[2 * i + part];
      map(from.data(), to.data());
      for (Index i = 0; i < std::ssize(to); ++i) out[2 * i + part] = to[i];
    }
  }

  template <typename T>
  void Project(const T* image, T* sinogram, Workspace& workspace) const {
    const Index sum_reals = PaddedPitch<T>(bins_);
    const auto sums = workspace.Borrow<T>(workspace.lanes() * sum_reals);
    const Index row_pitch = PitchWithMargin<T>(width_);
    const Index column_pitch = PitchWithMargin<T>(height_);
    const auto scratch = workspace.Borrow<T>(kMargin + height_ * row_pitch + width_ * column_pitch);
    const Rows<T> rows = {&scratch[kMargin], row_pitch};
    const Rows<T> columns = {rows[height_], column_pitch};
    std::fill_n(scratch.data(), kMargin, T{0});
    workspace.ForRanges(height_, kBandLines, [&](Index begin, Index end) {
      for (Index r = begin; r < end; ++r) {
        std::fill(std::copy_n(image + r * width_, width_, rows[r]), rows[r + 1], T{0});
      }
    });
    workspace.ForRanges(width_, kBandLines, [&](Index begin, Index end) {
      TransposeReals<T>({image + begin, width_}, {columns[begin], column_pitch}, height_,
                        end - begin);
      for (Index c = begin; c < end; ++c) std::fill(columns[c] + height_, columns[c + 1], T{0});
    });
    workspace.ForParts(std::ssize(views_), [&](Index v, int lane) {
      const View& view = views_[v];
      T* sum = &sums[lane * sum_reals];
      std::fill_n(sum, sum_reals, T{0});
      ProjectView(view, view.transposed ? columns : rows, sum);
      for (Index j = 0; j < bins_; ++j)
        sinogram[v * bins_ + j] = static_cast<T>(view.length) * sum[j];
    });
  }

  template <typename T>
  void ProjectView(const View& view, Rows<T> lines, T* sums) const {
    const BandSweep<T> sweep(view.pixel, lines.pitch);
    const Index count = LineCount(view.transposed);
    const Index length = LineLength(view.transposed);
    for (Index first = 0; first < count; first += kBandLines) {
      for (Index bin = 0; bin < bins_; bin += kPackReals<T>) {
        Pack<T> sum = {};
        sweep.Read(first, std::min(kBandLines, count - first), bin, lines[first], length,
                   [&](Index /*line*/, const Neighbours<T>& pixels) {
                     sum += pixels.before + pixels.fraction * (pixels.after - pixels.before);
                   });
        Store(Load(sums + bin) + sum, sums + bin);
      }
    }
  }

  template <typename T>
  void BackProject(const T* sinogram, T* image, Workspace& workspace) const {
    const Index band_reals = kBandLines * PaddedPitch<T>(std::max(height_, width_));
    const auto bands = workspace.Borrow<T>(workspace.lanes() * band_reals);
    const Index pitch = PitchWithMargin<T>(bins_);
    const auto scratch = workspace.Borrow<T>(kMargin + std::ssize(views_) * pitch);
    const Rows<T> padded = {scratch.data() + kMargin, pitch};
    std::fill_n(scratch.data(), kMargin, T{0});
    for (Index v = 0; v < std::ssize(views_); ++v) {
      const auto length = static_cast<T>(views_[v].length);
      for (Index j = 0; j < bins_; ++j) padded[v][j] = length * sinogram[v * bins_ + j];
      std::fill(padded[v] + bins_, padded[v + 1], T{0});
    }
    // The views along columns write the image, and those along rows then add to it.
    for (const bool transposed : {true, false}) {
      const Index count = LineCount(transposed);
      workspace.ForParts(DivideRoundingUp(count, kBandLines), [&](Index part, int lane) {
        const Index first = part * kBandLines;
        const Index lines = std::min(kBandLines, count - first);
        const Rows<T> band = {&bands[lane * band_reals], PaddedPitch<T>(LineLength(transposed))};
        std::fill_n(band.data, lines * band.pitch, T{0});
        for (Index v = 0; v < std::ssize(views_); ++v) {
          if (views_[v].transposed == transposed) AddView(views_[v], padded[v], first, lines, band);
        }
        if (transposed) {
          TransposeReals<T>({band.data, band.pitch}, {image + first, width_}, lines, height_);
          return;
        }
        for (Index l = 0; l < lines; ++l) {
          for (Index c = 0; c < width_; ++c) image[(first + l) * width_ + c] += band[l][c];
        }
      });
    }
  }

  template <typename T>
  void AddView(const View& view, const T* values, Index first, Index lines, Rows<T> band) const {
    const BandSweep<T> sweep(view.bin, 0);
    const auto spacing = static_cast<T>(view.length);
    const Index length = LineLength(view.transposed);
    for (Index pixel = 0; pixel < length; pixel += kPackReals<T>) {
      sweep.Read(first, lines, pixel, values, bins_, [=](Index line, const Neighbours<T>& bins) {
        const Pack<T> before = 1 - bins.fraction * spacing;
        const Pack<T> after = (1 - spacing) + bins.fraction * spacing;
        Store(Load(band[line] + pixel) + (before > 0 ? before : 0) * bins.before +
                  (after > 0 ? after : 0) * bins.after,
              band[line] + pixel);
      });
    }
  }

  double SquaredNormBound() const {
    // In one view, a ray's weights sum to at most `length` for each line, and a pixel's to
    // `length`.
    double bound = 0;
    for (const View& view : views_) bound += LineCount(view.transposed) * view.length * view.length;
    if (1.0 * height_ * width_ * std::ssize(views_) > kLargestTightened) return bound;

    // No entry is negative, so the largest ratio of A* A v to any positive v is also a bound
    // (Collatz and Wielandt). It falls towards the norm as v follows the power method.
    constexpr double kFloor = 1e-3;  // Keeps v positive at pixels that no ray meets.
    Workspace workspace;
    Buffer<double> v(height_ * width_, 1.0);
    Buffer<double> next(v.size());
    Buffer<double> sinogram(views_.size() * bins_);
    for (int step = 0; step < kTighteningSteps; ++step) {
      Turn::Checkpoint();
      Project(v.data(), sinogram.data(), workspace);
      BackProject(sinogram.data(), next.data(), workspace);
      const double largest = std::ranges::max(next);
      if (largest < kFloor) break;  // The rays only graze the image, and rounding could matter.
      double ratio = 0;
      for (Index i = 0; i < std::ssize(v); ++i) {
        ratio = std::max(ratio, next[i] / v[i]);
        v[i] = next[i] / largest + kFloor;
      }
      bound = std::min(bound, ratio);
    }
    return bound;
  }

  Index height_;
  Index width_;
  Index bins_;
  std::vector<View> views_;
};

}  // namespace

OperatorPtr MakeRadon(Index height, Index width, std::span<const double> angles, Index bins,
                      double center, Field field) {
  return std::make_shared<Radon>(height, width, angles, bins, center, field);
}

double RadonBytes(Index height, Index width, Index views, Index bins) {
  const auto padded = [](double lines, Index length) {
    return lines * PitchWithMargin<double>(length);
  };
  const double lines = std::max(padded(height, width) + padded(width, height), padded(views, bins));
  const double band = std::max(padded(kBandLines, std::max(height, width)), padded(1, bins));
  // The parts of complex vectors, or the vectors that tighten the bound.
  const double copies = 2.0 * height * width + 1.0 * views * bins;
  return sizeof(double) * (lines + band + copies) + 1.0 * sizeof(View) * views;
}

}  // namespace lacuna
