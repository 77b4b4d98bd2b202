// One-dimensional complex FFTs of any length.
//
// A long one is done in four steps. With n = lines x length, line r holds the entries r, r + lines,
// r + 2 lines, ... Each line is transformed and multiplied by twiddle factors; transforming the
// columns of the result then leaves the spectrum in row-major order.

#ifndef LACUNA_CORE_LINALG_FFT_H_
#define LACUNA_CORE_LINALG_FFT_H_

#include <complex>
#include <memory>
#include <optional>
#include <vector>

#include "core/linalg/fft_plan.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct FftSplit {
  Index lines = 0;
  Index length = 0;
};

// The most even split of `n` into multiples of `unit`, if there is one that fits the cache.
std::optional<FftSplit> SplitFft(Index n, Index unit = 1);

// The factors exp(-2 pi i r k / n) for entry k of line r, as products from two small tables.
template <typename T>
class Twiddles {
 public:
  explicit Twiddles(FftSplit split);

  // Conjugated for the backward direction. `in` may be `out`.
  void Multiply(Direction direction, Index line, const T* in, T* out) const;

 private:
  Index length_;
  Index blocks_;
  std::vector<std::complex<T>> coarse_;  // For each line, the factor at the start of each block.
  std::vector<std::complex<T>> fine_;    // For each line, the factors of its first block.
};

template <typename T>
class ChirpFft;

template <typename T>
class Fft {
 public:
  explicit Fft(Index n);

  // Unscaled. The vectors must be aligned and must not overlap. The workspace is used only if n is
  // more than kLongestPlan.
  void Run(Direction direction, const T* in, T* out, Workspace& workspace) const;

 private:
  std::optional<FftSplit> split_;
  std::shared_ptr<const FftPlan<T>> along_;  // The whole transform, if it is not split.
  std::shared_ptr<const FftPlan<T>> across_;
  std::optional<Twiddles<T>> twiddles_;
  std::shared_ptr<const ChirpFft<T>> chirp_;  // In place of all the above.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_FFT_H_
