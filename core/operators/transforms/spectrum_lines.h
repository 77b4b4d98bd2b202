// The first of the two sweeps of a large sampled transform: from the signal to a matrix whose
// columns only need an FFT each to become the spectrum, in row-major order.

#ifndef LACUNA_CORE_OPERATORS_TRANSFORMS_SPECTRUM_LINES_H_
#define LACUNA_CORE_OPERATORS_TRANSFORMS_SPECTRUM_LINES_H_

#include <cstdint>
#include <memory>
#include <optional>

#include "core/linalg/fft.h"
#include "core/linalg/fft_plan.h"
#include "core/linalg/tiles.h"
#include "core/runtime/workspace.h"

namespace lacuna {

enum class SignalLayout : std::uint8_t {
  kImage,   // A complex matrix, for its two-dimensional spectrum.
  kVector,  // A complex vector.
  // For the DCT: the even samples and then the odd ones in reverse, with real samples taken in
  // pairs as complex numbers. Both sides of the split must be multiples of kFoldUnit.
  kFoldedReal,
  kFoldedComplex,
};

inline constexpr Index kFoldUnit = 4;

constexpr bool IsFolded(SignalLayout layout) {
  return layout == SignalLayout::kFoldedReal || layout == SignalLayout::kFoldedComplex;
}

template <typename T>
class SpectrumLines {
 public:
  SpectrumLines(SignalLayout layout, FftSplit split);

  // The rows of `lines` must be aligned.
  void Forward(const T* signal, Rows<T> lines, Workspace& workspace) const;
  void Backward(Rows<const T> lines, T* signal, Workspace& workspace) const;

 private:
  // Calls `step(first, count, tile)` for runs of lines. A tile has room for the run, for its mirror
  // image if the layout is folded, and for a spare line before them.
  template <typename Step>
  void ForTiles(Workspace& workspace, const Step& step) const;

  // The lines that a tile holds, and which line the i-th of them is.
  Index Held(Index count) const { return IsFolded(layout_) ? 2 * count : count; }
  Index LineAt(Index first, Index count, Index i) const {
    return i < count ? first + i : split_.lines - first - 2 * count + i;
  }

  SignalLayout layout_;
  FftSplit split_;
  std::shared_ptr<const FftPlan<T>> plan_;
  std::optional<Twiddles<T>> twiddles_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_TRANSFORMS_SPECTRUM_LINES_H_
