// Convolution on a circle that is long enough for nothing to wrap round onto an output.
//
// Real rows of length 2n become complex ones of length n by the right-angle convolution: entry j is
// (x[j] + i x[j + n]) exp(i pi j / 2n). The circular convolution of two such rows is the same
// folding of the real rows' convolution, with the sign changed of what wraps round. So real data
// costs half as much, and the spectra need no untangling.

#include <algorithm>
#include <cmath>
#include <complex>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "core/linalg/packs.h"
#include "core/linalg/tiles.h"
#include "core/linalg/unit_roots.h"
#include "core/operators/instruments/axis_fft.h"
#include "core/operators/instruments/filter.h"
#include "core/runtime/buffer.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// There and back, a real takes about as long as this many taps for each doubling of the FFT's size.
constexpr double kTimePerLevel = 4;

// FFTW is slow on long lines with few factors of two, and those cost long lines little padding.
Index PaddedLength(Index least) {
  constexpr Index kLongLine = 2048;
  constexpr Index kUnit = 128;
  return least < kLongLine ? FastLength(least) : kUnit * FastLength(DivideRoundingUp(least, kUnit));
}

// The entries that are visited along an axis: `first`, `first + 1`, ..., modulo `period`.
struct Walk {
  Index count;
  Index stride;  // In reals.
  Index first;
  Index period;
};

// The rows of an array. The last walk runs along them.
struct RowSet {
  Index start = 0;
  std::vector<Walk> walks;

  // The product of the counts before this one.
  Index Outer(Index walk) const {
    Index product = 1;
    for (Index w = 0; w < walk; ++w) product *= walks[w].count;
    return product;
  }
  Index rows() const { return Outer(std::ssize(walks) - 1); }

  Index Offset(Index row) const {
    Index offset = start;
    for (Index w = std::ssize(walks) - 2; w >= 0; row /= walks[w--].count) {
      offset += (walks[w].first + row % walks[w].count) % walks[w].period * walks[w].stride;
    }
    return offset;
  }
};

// The batched axes are moved to the front, and the transformed ones follow.
struct Circles {
  explicit Circles(const FilterLayout& layout) : folded(layout.field == Field::kReal) {
    const Index axes = std::ssize(layout.axes);
    std::vector<Index> order = Counting(axes);
    const auto is_batched = [&](Index a) { return layout.axes[a].taps == 1; };
    batched = std::stable_partition(order.begin(), order.end(), is_batched) - order.begin();
    for (const Index a : order) {
      Index in_stride = Width(layout.field);
      Index out_stride = in_stride;
      Index tap_stride = in_stride;
      for (Index later = a + 1; later < axes; ++later) {
        in_stride *= layout.axes[later].in.length;
        out_stride *= layout.axes[later].out.length;
        tap_stride *= layout.axes[later].taps;
      }
      FilterAxis axis = layout.axes[a];
      const Index n = axis.in.count;
      const bool halved = folded && a == order.back();
      const bool wraps_itself = layout.periodic && !halved && FastLength(n) == n;
      Index first = 0;
      if (wraps_itself) {
        first = std::exchange(axis.shift, 0);
      } else if (layout.periodic) {  // The input is extended by what the taps reach.
        first = Wrap(axis.shift - (axis.taps - 1), n);
        axis.in.count += axis.taps - 1;
        axis.shift = axis.taps - 1;
      }
      const Index least = UnwrappedLength(axis);
      const Index points = halved ? DivideRoundingUp(least, 2) : least;
      lengths.push_back(is_batched(a) ? 1 : wraps_itself ? n : PaddedLength(points));
      shifts.push_back(axis.shift);
      in.start += axis.in.first * in_stride;
      in.walks.push_back({axis.in.count, in_stride, first, n});
      out.start += axis.out.first * out_stride;
      out.walks.push_back({axis.out.count, out_stride, 0, axis.out.count});
      kernel.walks.push_back({axis.taps, tap_stride, 0, axis.taps});
    }
  }

  Index last() const { return std::ssize(lengths) - 1; }

  // The entries of a spectrum for each one along this axis.
  template <typename T>
  Index Inner(Index axis) const {
    Index inner = RoundUp(lengths.back(), kPackPairs<T>);
    for (Index a = axis + 1; a < last(); ++a) inner *= lengths[a];
    return inner;
  }

  // The most reals that an array has between two passes.
  template <typename T>
  double StageReals() const {
    double most = 0;
    for (Index a = std::min(batched + 1, last()); a <= last(); ++a) {
      const double outer = std::max({in.Outer(a), out.Outer(a), kernel.Outer(a)});
      most = std::max(most, 2 * outer * Inner<T>(a - 1));
    }
    return most;
  }

  bool folded;
  Index batched;
  Shape lengths;  // Of the complex FFTs.
  std::vector<Index> shifts;
  RowSet in;
  RowSet out;
  RowSet kernel;
};

template <typename T>
class SpectralFilter final : public Filter<T> {
 public:
  SpectralFilter(const FilterLayout& layout, std::span<const double> kernel, Workspace& workspace)
      : circles_(layout),
        length_(circles_.lengths.back()),
        pitch_(2 * RoundUp(length_, kPackPairs<T>)),
        stage_reals_(static_cast<Index>(circles_.StageReals<T>())),
        rows_(length_, {0, pitch_ / 2}, std::max(circles_.in.rows(), circles_.out.rows())) {
    for (Index a = circles_.batched; a < circles_.last(); ++a) {
      const Index length = circles_.lengths[a];
      columns_.emplace_back(length, Arc{0, length}, circles_.Inner<T>(a));
    }
    if (circles_.folded) {
      const UnitRoots roots(4 * length_);
      for (Index j = 0; j < length_; ++j) {
        cosines_.push_back(roots[j].real());
        sines_.push_back(-roots[j].imag());
      }
    }
    MakeResponse(layout, kernel, workspace);
  }

  void Run(const T* in, T* out, Workspace& workspace) const override {
    const auto scratch = workspace.Borrow<T>((columns_.empty() ? 1 : 2) * stage_reals_);
    T* now = scratch.data();
    T* next = now + stage_reals_;
    TransformAllButFirst(circles_.in, in, now, next, workspace);
    const Index first = circles_.batched;
    if (columns_.empty()) {
      MultiplyRows(now, workspace);
    } else {
      columns_[0].Filter(circles_.in.Outer(first), {0, circles_.in.walks[first].count}, now,
                         response_.data(), Outputs(first), next, workspace);
      std::swap(now, next);
    }
    for (Index a = first + 1; a < circles_.last(); ++a) {
      columns_[a - first].Backward(circles_.out.Outer(a), now, Outputs(a), next, workspace);
      std::swap(now, next);
    }
    const auto take = [&](Index row, const T* line) {
      TakeRow(line, out + circles_.out.Offset(row));
    };
    rows_.Backward(circles_.out.rows(), now, take, workspace);
  }

 private:
  Arc Outputs(Index axis) const { return {circles_.shifts[axis], circles_.out.walks[axis].count}; }

  // Leaves the result in `now`. The first transformed axis is left out, unless it is the only one.
  void TransformAllButFirst(const RowSet& rows, const T* values, T*& now, T*& next,
                            Workspace& workspace) const {
    const auto make = [&](Index row, T* line) {
      MakeRow(values + rows.Offset(row), rows.walks.back(), line);
    };
    rows_.Forward(rows.rows(), make, now, workspace);
    for (Index a = circles_.last() - 1; a > circles_.batched; --a) {
      columns_[a - circles_.batched].Forward(rows.Outer(a), {0, rows.walks[a].count}, now, next,
                                             workspace);
      std::swap(now, next);
    }
  }

  void MakeResponse(const FilterLayout& layout, std::span<const double> kernel,
                    Workspace& workspace) {
    const Index spacing = Width(layout.field) / Width(layout.kernel_field);
    const double scale = 1.0 / EntryCount(circles_.lengths);
    Buffer<T> taps(kernel.size() * spacing, T{0});
    for (Index i = 0; i < std::ssize(kernel); ++i) taps[i * spacing] = scale * kernel[i];

    const auto scratch = workspace.Borrow<T>((columns_.empty() ? 1 : 2) * stage_reals_);
    T* now = scratch.data();
    T* next = now + stage_reals_;
    TransformAllButFirst(circles_.kernel, taps.data(), now, next, workspace);
    const Index first = circles_.batched;
    response_.resize(2 * circles_.Inner<T>(first - 1));
    // Rows are filled up to whole packs with repeated frequencies, which must not count twice.
    const Index taps_across = columns_.empty() ? 1 : circles_.kernel.walks[first].count;
    for (Index row = 0; row < taps_across * 2 * circles_.Inner<T>(first); row += pitch_) {
      std::fill(now + row + 2 * length_, now + row + pitch_, T{0});
    }
    if (columns_.empty()) {
      std::copy_n(now, pitch_, response_.begin());
    } else {
      columns_[0].MakeResponse({0, taps_across}, now, response_.data(), workspace);
    }
  }

  void MultiplyRows(T* spectra, Workspace& workspace) const {
    const Index pitch = pitch_;
    const T* response = response_.data();
    workspace.ForRanges(circles_.in.rows() * pitch, kPassGrain, [=](Index begin, Index end) {
      for (Index i = begin, k = begin % pitch; i < end; i += kPackReals<T>) {
        Store(TimesPairs<T>(Load(spectra + i), Load(response + k)), spectra + i);
        k = k + kPackReals<T> < pitch ? k + kPackReals<T> : 0;
      }
    });
  }

  void MakeRow(const T* row, Walk walk, T* line) const {
    const Index n = length_;
    const T* cos = cosines_.data();
    const T* sin = sines_.data();
    // The usual real row reaches into the second half, and is folded in one pass.
    if (circles_.folded && walk.stride == 1 && walk.first + walk.count <= walk.period) {
      row += walk.first;
      const Index both = std::max<Index>(walk.count - n, 0);
      const Index some = std::min(walk.count, n);
#pragma omp simd simdlen(16)
      for (Index j = 0; j < both; ++j) {
        line[2 * j] = row[j] * cos[j] - row[j + n] * sin[j];
        line[2 * j + 1] = row[j] * sin[j] + row[j + n] * cos[j];
      }
#pragma omp simd simdlen(16)
      for (Index j = both; j < some; ++j) {
        line[2 * j] = row[j] * cos[j];
        line[2 * j + 1] = row[j] * sin[j];
      }
      std::fill(line + 2 * some, line + 2 * n, T{0});
      return;
    }
    std::fill_n(line, 2 * n, T{0});
    // Each stretch ends where the input wraps round, or where the line is folded.
    for (Index done = 0; done < walk.count;) {
      const Index place = (walk.first + done) % walk.period;
      const Index start = done % n;
      const Index count = std::min({walk.count - done, walk.period - place, n - start});
      const T* from = row + place * walk.stride;
      T* to = line + 2 * start;
      if (!circles_.folded) {
        for (Index j = 0; j < count; ++j) std::copy_n(from + j * walk.stride, 2, to + 2 * j);
      } else {
        const T* re = (done < n ? cos : sin) + start;
        const T* im = (done < n ? sin : cos) + start;
        const T sign = done < n ? 1 : -1;
#pragma omp simd
        for (Index j = 0; j < count; ++j) {
          to[2 * j] += sign * re[j] * from[j * walk.stride];
          to[2 * j + 1] += im[j] * from[j * walk.stride];
        }
      }
      done += count;
    }
  }

  void TakeRow(const T* line, T* row) const {
    const Walk walk = circles_.out.walks.back();
    const Index shift = circles_.shifts.back();
    if (!circles_.folded) {
      for (Index p = 0; p < walk.count; ++p)
        std::copy_n(line + 2 * (shift + p), 2, row + p * walk.stride);
    } else if (walk.stride == 1) {
      Unfold(line, shift, walk.count, std::integral_constant<Index, 1>(), row);
    } else {
      Unfold(line, shift, walk.count, walk.stride, row);
    }
  }

  template <typename Stride>
  void Unfold(const T* line, Index shift, Index count, Stride stride, T* row) const {
    const Index n = length_;
    const T* cos = cosines_.data();
    const T* sin = sines_.data();
    const Index lower_end = std::min(shift + count, n);
#pragma omp simd simdlen(16)
    for (Index j = shift; j < lower_end; ++j) {
      row[(j - shift) * stride] = line[2 * j] * cos[j] + line[2 * j + 1] * sin[j];
    }
    const Index upper_begin = std::max<Index>(shift - n, 0);
#pragma omp simd simdlen(16)
    for (Index j = upper_begin; j < shift + count - n; ++j) {
      row[(j + n - shift) * stride] = line[2 * j + 1] * cos[j] - line[2 * j] * sin[j];
    }
  }

  Circles circles_;
  Index length_;  // Of the rows' FFT.
  Index pitch_;   // Of their spectra, in reals.
  Index stage_reals_;
  RowFft<T> rows_;
  std::vector<ColumnFft<T>> columns_;  // For the other transformed axes.
  Buffer<T> cosines_;
  Buffer<T> sines_;
  Buffer<T> response_;
};

}  // namespace

template <typename T>
std::unique_ptr<Filter<T>> MakeSpectralFilter(const FilterLayout& layout,
                                              std::span<const double> kernel,
                                              Workspace& workspace) {
  return std::make_unique<SpectralFilter<T>>(layout, kernel, workspace);
}

FilterCost SpectralFilterCost(const FilterLayout& layout) {
  const Circles circles(layout);
  // Floats have the longer packs, and so the more padding.
  const double spectrum = 2.0 * circles.Inner<float>(circles.batched - 1);
  const Index length = circles.lengths.back();
  double tables = RowFft<float>::Bytes(length, std::max(circles.in.rows(), circles.out.rows()));
  for (Index a = circles.batched; a < circles.last(); ++a)
    tables += ColumnFft<float>::Bytes(circles.lengths[a]);
  return {
      .time = kTimePerLevel * std::log2(spectrum) * spectrum * circles.in.Outer(circles.batched),
      .held_reals = spectrum + 2.0 * length + tables / sizeof(float),
      .scratch_reals = 2 * circles.StageReals<float>()};
}

template std::unique_ptr<Filter<float>> MakeSpectralFilter(const FilterLayout&,
                                                           std::span<const double>, Workspace&);
template std::unique_ptr<Filter<double>> MakeSpectralFilter(const FilterLayout&,
                                                            std::span<const double>, Workspace&);

}  // namespace lacuna
