// One direction of a convolution. Its adjoint is another filter, with the kernel reversed.

#ifndef LACUNA_CORE_OPERATORS_INSTRUMENTS_FILTER_H_
#define LACUNA_CORE_OPERATORS_INSTRUMENTS_FILTER_H_

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// The entries [first, first + count) of an axis that has `length`.
struct Interval {
  Index length;
  Index first;
  Index count;
};

// out[p] = sum over q of kernel[q] in[p + shift - q], counting from the start of each interval.
// Outside its interval the input is zero, or repeats. The shift is in [0, taps).
struct FilterAxis {
  Interval in;
  Interval out;
  Index taps;
  Index shift;
};

struct FilterLayout {
  std::vector<FilterAxis> axes;
  bool periodic;
  Field kernel_field;
  Field field;  // Of the input and the output. It is complex if the kernel is.
};

template <typename T>
class Filter {
 public:
  virtual ~Filter() = default;

  // Writes only the output's intervals.
  virtual void Run(const T* in, T* out, Workspace& workspace) const = 0;
};

// What a filter would take, from its layout alone.
struct FilterCost {
  double time;  // In multiplications of a real by a tap.
  double held_reals;
  double scratch_reals;
};

// Sums the taps one by one.
template <typename T>
std::unique_ptr<Filter<T>> MakeDirectFilter(const FilterLayout& layout,
                                            std::span<const double> kernel);
FilterCost DirectFilterCost(const FilterLayout& layout);

// Multiplies spectra. Some axis must have more than one tap.
template <typename T>
std::unique_ptr<Filter<T>> MakeSpectralFilter(const FilterLayout& layout,
                                              std::span<const double> kernel, Workspace& workspace);
FilterCost SpectralFilterCost(const FilterLayout& layout);

// The shortest circle on which no tap wraps round onto an output, for an input that is padded with
// zeros.
inline Index UnwrappedLength(const FilterAxis& axis) {
  return std::max(
      {axis.in.count + axis.taps - 1 - axis.shift, axis.shift + axis.out.count, axis.taps});
}

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_INSTRUMENTS_FILTER_H_
