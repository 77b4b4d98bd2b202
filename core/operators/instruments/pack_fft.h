// FFTs of several lines at once, one in each complex lane of a pack.
//
// No lane ever meets another, so columns of an array are transformed without being transposed, and
// the widest registers stay full at any length. That is what FFTW's one line at a time lacks.

#ifndef LACUNA_CORE_OPERATORS_INSTRUMENTS_PACK_FFT_H_
#define LACUNA_CORE_OPERATORS_INSTRUMENTS_PACK_FFT_H_

#include <vector>

#include "core/runtime/space.h"

namespace lacuna {

// The smallest length from `least` upwards whose only prime factors are 2, 3 and 5.
Index FastLength(Index least);

// Unscaled and in place, on `length` consecutive packs. The spectrum is left in a scrambled order.
template <typename T>
class PackFft {
 public:
  // The length must be a fast one.
  explicit PackFft(Index length);

  void Forward(T* packs) const;
  void Backward(T* packs) const;  // The adjoint.

  // The pack that holds a frequency in [0, length).
  Index Slot(Index frequency) const;

 private:
  // Splits each run of `radix * stride` packs into `radix` transforms of length `stride`.
  struct Stage {
    int radix;
    Index stride;
    std::vector<T> twiddles;
  };

  template <bool kForward>
  void Run(const Stage& stage, T* packs) const;

  Index length_;
  std::vector<Stage> stages_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_INSTRUMENTS_PACK_FFT_H_
