// One step of a periodic wavelet transform along one axis.
//
// An axis of n entries has n / 2 pairs, each giving a low and a high coefficient. If n is odd, its
// last entry takes no part and becomes the last low coefficient.

#ifndef LACUNA_CORE_OPERATORS_SPARSITY_FILTER_BANK_H_
#define LACUNA_CORE_OPERATORS_SPARSITY_FILTER_BANK_H_

#include <array>

#include "absl/functional/function_ref.h"
#include "core/operators/sparsity/daubechies.h"
#include "core/runtime/space.h"

namespace lacuna {

// The work along an axis is done in steps, one for each low coefficient.
constexpr Index LowCount(Index length) { return (length + 1) / 2; }

// Whether step k has two entries, as all but the last of an odd axis do.
constexpr bool IsPair(Index length, Index k) { return k < length / 2; }

template <typename T>
class FilterBank {
 public:
  // Finds the slice of an array at one index of the filtered axis.
  using Slices = absl::FunctionRef<const T*(Index)>;

  FilterBank(int order, Field field);

  // Step k along an outer axis of `length` slices, of `reals` each. Merging takes the low slices
  // followed by the high ones. A step that is not a pair writes only its first output.
  void SplitSlices(Slices slices, Index length, Index k, Index reals, T* low, T* high) const;
  void MergeSlices(Slices slices, Index length, Index k, Index reals, T* first, T* second) const;

  // Where the two outputs of merging step k belong along the axis.
  std::array<Index, 2> MergedPlaces(Index length, Index k) const;

  // Steps [begin, end) along a contiguous line of `length` entries.
  void SplitLine(const T* line, Index length, Index begin, Index end, T* low, T* high) const;
  void MergeLine(const T* low, const T* high, Index length, Index begin, Index end, T* line) const;

 private:
  static constexpr Index kMaxTaps = Index{2} * kMaxDaubechiesOrder;

  // Splitting and merging both form two weighted sums of the same inputs.
  using Weights = std::array<std::array<T, 2>, kMaxTaps>;
  using Inputs = std::array<const T*, kMaxTaps>;

  void Sum(const Inputs& inputs, const Weights& weights, Index reals, T* first, T* second) const;

  Index order_;
  Index width_;
  Weights split_{};
  Weights merge_{};
};

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_SPARSITY_FILTER_BANK_H_
