// Interpolation from a grid to scattered points, and its adjoint, which spreads them over the grid.

#ifndef LACUNA_CORE_OPERATORS_INSTRUMENTS_GRIDDING_H_
#define LACUNA_CORE_OPERATORS_INSTRUMENTS_GRIDDING_H_

#include <complex>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/operators/instruments/axis_fft.h"
#include "core/operators/instruments/kaiser_bessel.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// The widths that the kernels are compiled for. Floats have the first two, and doubles the last.
inline constexpr int kNarrowKernel = 6;
inline constexpr int kWideKernel = 8;
inline constexpr int kExactKernel = 12;

// The grid is complex, has one to three axes, and covers just the box that the points reach. It
// does not wrap round: whoever fills it repeats the cells at its ends.
template <typename T>
class Gridding {
 public:
  // The coordinate of a point, in cells.
  using Coordinate = absl::FunctionRef<double(Index point, Index axis)>;

  Gridding(const KaiserBessel& kernel, Index axes, Index points, Coordinate coordinate);

  // The cells that the grid holds along each axis. The last arc is a whole number of packs.
  const std::vector<Arc>& box() const { return box_; }

  void Interpolate(const T* grid, T* values, Workspace& workspace) const;
  void Spread(const T* values, T* grid, Workspace& workspace) const;

  // Interpolates the grid that is the outer product of one line for each axis.
  void InterpolateProduct(std::span<const std::vector<std::complex<T>>> lines, T* values,
                          Workspace& workspace) const;

  // The most cells that the box has along an axis, if the coordinates are at most `span` apart.
  static Index LargestExtent(Index span, int width, bool last);
  // What it holds for each point.
  static double PointBytes(Index axes) { return 2.0 * sizeof(Index) + axes * sizeof(T); }

 private:
  void Sort(Index points, Coordinate coordinate);
  // Calls `function` with the number of axes and the kernel's width as compile-time constants.
  template <typename Function>
  void WithSizes(const Function& function) const;
  template <int kAxes, int kWidth>
  void InterpolateRange(Index begin, Index end, const T* grid, T* values) const;
  template <int kAxes, int kWidth>
  void SpreadRange(Index begin, Index end, const T* values, T* grid) const;

  int width_;
  std::vector<Arc> box_;
  std::vector<Index> strides_;  // In reals.
  // The kernel's polynomials, with a lane for each tap; and with two, to multiply complex cells.
  Buffer<T> single_;
  Buffer<T> paired_;

  // The points are sorted by where they lie, so that neighbours find their cells in cache.
  Buffer<Index> points_;
  Buffer<Index> corners_;  // The offset of the first cell that each reaches.
  Buffer<T> phases_;       // For each axis, the argument of the polynomials.
  // Slabs cut the first axis so that only neighbouring ones reach the same cells.
  std::vector<Index> slab_starts_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_INSTRUMENTS_GRIDDING_H_
