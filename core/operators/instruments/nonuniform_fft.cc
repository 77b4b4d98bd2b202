// The signal is divided by the kernel's transform, padded and transformed. The kernel then
// interpolates that oversampled spectrum at the samples.

#include "core/operators/instruments/nonuniform_fft.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <functional>
#include <memory>
#include <numbers>
#include <numeric>
#include <tuple>
#include <type_traits>
#include <vector>

#include "core/linalg/packs.h"
#include "core/linalg/unit_roots.h"
#include "core/operators/instruments/axis_fft.h"
#include "core/operators/instruments/gridding.h"
#include "core/operators/instruments/kaiser_bessel.h"
#include "core/runtime/buffer.h"
#include "core/runtime/cancellation.h"
#include "core/runtime/turn.h"

namespace lacuna {
namespace {

// A wider kernel reaches the same accuracy on a coarser grid.
struct Design {
  int width;
  double oversampling;
};

constexpr Design kExactDesign = {kExactKernel, 2};      // Errs by about 1e-11.
constexpr Design kFineDesign = {kNarrowKernel, 1.625};  // The others, by less than 1e-4.
constexpr Design kCoarseDesign = {kWideKernel, 1.25};
// The division by the kernel's transform magnifies rounding errors once for each axis, and the more
// the coarser the grid. In three axes floats cannot afford the coarsest.
constexpr Design kCoarseVolumeDesign = {kWideKernel, 1.5};
// A cell of the grid takes about as long to transform as a row of the kernel does to apply.
constexpr double kCellCost = 1;

// The double products differ from the definition by less than this share of its norm.
constexpr double kApproximationMargin = 1e-8;

Shape GridLengths(Shape shape, Design design) {
  for (Index& n : shape) n = FastLength(static_cast<Index>(std::ceil(design.oversampling * n)));
  return shape;
}

template <typename T>
Design ChooseDesign(const Shape& shape, Index samples) {
  if (std::is_same_v<T, double>) return kExactDesign;
  const auto cost = [&](Design design) {
    double cells = 1;
    for (const Index length : GridLengths(shape, design)) cells *= length;
    return kCellCost * cells + samples * std::pow(design.width, shape.size() - 1);
  };
  const Design coarse = shape.size() == 3 ? kCoarseVolumeDesign : kCoarseDesign;
  return cost(coarse) < cost(kFineDesign) ? coarse : kFineDesign;
}

// The samples' frequencies, on the axes that are longer than 1. The others have no effect.
class Frequencies {
 public:
  Frequencies(const Shape& shape, std::span<const double> trajectory)
      : shape_(Squeezed(shape)), trajectory_(trajectory), pitch_(std::ssize(shape)) {
    for (Index axis = 0; axis < pitch_; ++axis) {
      if (shape[axis] > 1) columns_.push_back(axis);
    }
    if (columns_.empty()) columns_.push_back(0);
  }

  const Shape& shape() const { return shape_; }
  Index count() const { return std::ssize(trajectory_) / pitch_; }

  // In cycles per entry, wrapped into [-1/2, 1/2].
  double operator()(Index sample, Index axis) const {
    const double cycles = trajectory_[sample * pitch_ + columns_[axis]];
    const auto n = static_cast<double>(shape_[axis]);
    return (std::abs(cycles) <= n / 2 ? cycles : std::remainder(cycles, n)) / n;
  }

 private:
  Shape shape_;
  std::span<const double> trajectory_;
  Index pitch_;
  std::vector<Index> columns_;
};

// A large sieve. The spectrum at a sample is the mean, over a box half a cycle wide, of the
// spectrum of a signal that is larger by at most 1 / sinc(1/4) for each axis. By Cauchy-Schwarz and
// Parseval, the squared norm is then at most (pi^2 / 4)^axes times the most boxes that cover any
// one point. Their samples lie within two neighbouring half cycles along each axis.
double NormBound(const Frequencies& frequencies) {
  const Shape& shape = frequencies.shape();
  Buffer<double> counts(EntryCount(shape) << shape.size(), 0.0);
  for (Index sample = 0; sample < frequencies.count(); ++sample) {
    Cancellation::CheckAt(sample);
    Index cell = 0;
    for (Index axis = 0; axis < std::ssize(shape); ++axis) {
      const Index cells = 2 * shape[axis];
      const auto along = static_cast<Index>(std::floor(frequencies(sample, axis) * cells));
      cell = cell * cells + (along < 0 ? along + cells : along);
    }
    ++counts[cell];
  }
  Index run = std::ssize(counts);
  for (const Index n : shape) {
    Turn::Checkpoint();
    const Index stride = run / (2 * n);
    std::vector<double> first(stride);
    for (double* line = counts.data(); line < counts.data() + counts.size(); line += run) {
      std::copy_n(line, stride, first.begin());
      for (Index i = 0; i < run - stride; ++i) line[i] += line[i + stride];
      for (Index i = 0; i < stride; ++i) line[run - stride + i] += first[i];
    }
    run = stride;
  }
  const double sieve = std::ranges::max(counts) * std::pow(std::numbers::pi / 2, 2 * shape.size());
  // Every row has norm 1, which gives the better bound if the samples are few or all in one place.
  return (1 + kApproximationMargin) * std::sqrt(std::min<double>(sieve, frequencies.count()));
}

// The transform in one precision.
template <typename T>
class Plan {
 public:
  explicit Plan(const Frequencies& frequencies)
      : Plan(frequencies, ChooseDesign<T>(frequencies.shape(), frequencies.count())) {}

  void Forward(const T* x, T* y, Workspace& workspace) const {
    const auto scratch = workspace.Borrow<T>(scratch_reals_);
    const auto make = [&](Index row, T* line) {
      const Index n = shape_.back();
      std::fill_n(line + 2 * (n - n / 2), 2 * (lengths_.back() - n), T{0});
      ForHalves(row, [&](Index entry, Index place, const T* factors, T scale, Index reals) {
        Multiply(x + entry, factors, scale, reals, line + place);
      });
    };
    rows_.Forward(Outer(last()), make, Stage(scratch, last()), workspace);
    for (Index axis = last() - 1; axis >= 0; --axis) {
      columns_[axis].Forward(Outer(axis), Places(axis), Stage(scratch, axis + 1),
                             Stage(scratch, axis), workspace);
    }
    gridding_.Interpolate(Stage(scratch, 0), y, workspace);
  }

  void Backward(const T* y, T* x, Workspace& workspace) const {
    const auto scratch = workspace.Borrow<T>(scratch_reals_);
    gridding_.Spread(y, Stage(scratch, 0), workspace);
    for (Index axis = 0; axis < last(); ++axis) {
      columns_[axis].Backward(Outer(axis), Stage(scratch, axis), Places(axis),
                              Stage(scratch, axis + 1), workspace);
    }
    const auto take = [&](Index row, const T* line) {
      ForHalves(row, [&](Index entry, Index place, const T* factors, T scale, Index reals) {
        Multiply(line + place, factors, scale, reals, x + entry);
      });
    };
    rows_.Backward(Outer(last()), Stage(scratch, last()), take, workspace);
  }

  // The grid of a single entry is a product of one wave along each axis, and needs no FFT.
  void Column(Index entry, T* y, Workspace& workspace) const {
    std::vector<std::vector<std::complex<T>>> waves(shape_.size());
    for (Index axis = last(); axis >= 0; entry /= shape_[axis--]) {
      const Index p = entry % shape_[axis];
      const Index length = lengths_[axis];
      const Index step = Wrap(p - shape_[axis] / 2, length);
      const UnitRoots roots(length);
      const Arc cells = gridding_.box()[axis];
      for (Index j = 0, turn = Wrap(cells.first * step, length); j < cells.count; ++j) {
        waves[axis].push_back(corrections_[axis][2 * p] * roots[turn]);
        turn += turn + step < length ? step : step - length;
      }
    }
    gridding_.InterpolateProduct(waves, y, workspace);
  }

  static double HeldBytes(const Shape& shape, Index samples) {
    const Shape lengths = GridLengths(shape, ChooseDesign<T>(shape, samples));
    double bytes = Gridding<T>::PointBytes(std::ssize(shape)) * samples +
                   RowFft<T>::Bytes(lengths.back(), EntryCount(shape) / shape.back());
    for (Index axis = 0; axis < std::ssize(shape); ++axis) {
      bytes += 2.0 * sizeof(T) * shape[axis];
      if (axis + 1 < std::ssize(shape)) bytes += ColumnFft<T>::Bytes(lengths[axis]);
    }
    return bytes;
  }

 private:
  Plan(const Frequencies& frequencies, Design design)
      : shape_(frequencies.shape()),
        lengths_(GridLengths(shape_, design)),
        kernel_(design.width, design.oversampling),
        gridding_(
            kernel_, std::ssize(shape_), frequencies.count(),
            [&](Index sample, Index axis) { return frequencies(sample, axis) * lengths_[axis]; }),
        rows_(lengths_.back(), gridding_.box().back(), Outer(last())) {
    std::array<Index, 2> reals = {};
    for (Index axis = 0; axis <= last(); ++axis) {
      Index inner = 1;
      for (Index later = axis + 1; later <= last(); ++later) inner *= gridding_.box()[later].count;
      const Arc cells = gridding_.box()[axis];
      if (axis < last()) columns_.emplace_back(lengths_[axis], cells, inner);
      reals[axis % 2] = std::max(reals[axis % 2], 2 * Outer(axis) * cells.count * inner);

      const Index n = shape_[axis];
      Buffer<T>& factors = corrections_.emplace_back(2 * n);
      for (Index p = 0; p < n; ++p) {
        Cancellation::CheckAt(p);
        const double frequency = static_cast<double>(Places(axis).first + p) / lengths_[axis];
        factors[2 * p] = factors[2 * p + 1] = 1 / (kernel_.Transform(frequency) * std::sqrt(n));
      }
    }
    odd_stage_ = reals[0];
    scratch_reals_ = reals[0] + reals[1];
  }

  Index last() const { return std::ssize(shape_) - 1; }
  Index Outer(Index axis) const {
    return std::accumulate(shape_.begin(), shape_.begin() + axis, Index{1}, std::multiplies<>());
  }
  Arc Places(Index axis) const { return {-(shape_[axis] / 2), shape_[axis]}; }

  // The array in which this axis and the later ones are transformed. Two buffers take turns.
  T* Stage(std::span<T> scratch, Index axis) const { return &scratch[axis % 2 * odd_stage_]; }

  // The middle of a row goes to the start of its padded line, and what comes before it to the end.
  template <typename Function>
  void ForHalves(Index row, const Function& function) const {
    T scale = 1;
    if (last() == 1) scale = corrections_[0][2 * row];
    if (last() == 2) {
      scale = corrections_[0][2 * (row / shape_[1])] * corrections_[1][2 * (row % shape_[1])];
    }
    const Index reals = 2 * shape_.back();
    const Index before = shape_.back() / 2 * 2;
    const T* factors = corrections_.back().data();
    function(row * reals, 2 * lengths_.back() - before, factors, scale, before);
    function(row * reals + before, 0, factors + before, scale, reals - before);
  }

  static void Multiply(const T* from, const T* factors, T scale, Index reals, T* to) {
    Index i = 0;
    for (; i + kPackReals<T> <= reals; i += kPackReals<T>) {
      Store(Load(from + i) * (Load(factors + i) * scale), to + i);
    }
    for (; i < reals; ++i) to[i] = from[i] * (factors[i] * scale);
  }

  Shape shape_;
  Shape lengths_;  // Of the FFTs.
  KaiserBessel kernel_;
  Gridding<T> gridding_;
  RowFft<T> rows_;
  std::vector<ColumnFft<T>> columns_;
  std::vector<Buffer<T>> corrections_;  // For each axis, a factor for each real of a line.
  Index odd_stage_ = 0;
  Index scratch_reals_ = 0;
};

class NonuniformFft final : public OperatorInBothPrecisions<NonuniformFft> {
 public:
  explicit NonuniformFft(const Frequencies& frequencies)
      : OperatorInBothPrecisions({EntryCount(frequencies.shape()), Field::kComplex},
                                 {frequencies.count(), Field::kComplex},
                                 {.norm_bound = NormBound(frequencies)}),
        plans_(frequencies, frequencies) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    std::get<Plan<T>>(plans_).Forward(x.data(), y.data(), workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    std::get<Plan<T>>(plans_).Backward(y.data(), x.data(), workspace);
  }

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const override {
    const Index height = range().reals();
    for (Index c = 0; c < std::ssize(entries); ++c) {
      double* column = columns.data() + 2 * c * height;
      std::get<Plan<double>>(plans_).Column(entries[c], column, workspace);
      for (Index i = 0; i < height; i += 2) {
        column[height + i] = -column[i + 1];
        column[height + i + 1] = column[i];
      }
    }
  }

 private:
  std::tuple<Plan<float>, Plan<double>> plans_;
};

}  // namespace

OperatorPtr MakeNonuniformFft(const Shape& shape, std::span<const double> trajectory,
                              Workspace& /*workspace*/) {
  return std::make_shared<NonuniformFft>(Frequencies(shape, trajectory));
}

double NonuniformFftBytes(const Shape& shape, Index samples) {
  const Shape axes = Squeezed(shape);
  const Shape lengths = GridLengths(axes, kExactDesign);
  // The double products need the most scratch: the grid, and the stage before it.
  double grid = 2.0 * sizeof(double);
  double stage = 0;
  for (Index axis = std::ssize(axes) - 1; axis >= 0; --axis) {
    const bool last = axis + 1 == std::ssize(axes);
    stage = last ? 0 : grid * axes[axis];
    grid *= Gridding<double>::LargestExtent(lengths[axis], kExactDesign.width, last);
  }
  const double sorting = 1.0 * sizeof(Index) * samples;
  return Plan<float>::HeldBytes(axes, samples) + Plan<double>::HeldBytes(axes, samples) +
         std::max(grid + stage, sorting);
}

}  // namespace lacuna
