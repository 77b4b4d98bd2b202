// Roots of unity without a table of all of them, or a sine for each.

#ifndef LACUNA_CORE_LINALG_UNIT_ROOTS_H_
#define LACUNA_CORE_LINALG_UNIT_ROOTS_H_

#include <complex>
#include <vector>

#include "core/runtime/space.h"

namespace lacuna {

// The product without the standard operator's slow path for infinities.
template <typename T>
std::complex<T> Times(std::complex<T> a, std::complex<T> b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

class UnitRoots {
 public:
  explicit UnitRoots(Index order);

  // exp(-2 pi i k / order) for k in [0, order), to a few units in the last place.
  std::complex<double> operator[](Index k) const {
    return Times(coarse_[k >> fine_bits_], fine_[k & (std::ssize(fine_) - 1)]);
  }

 private:
  int fine_bits_;
  std::vector<std::complex<double>> coarse_;
  std::vector<std::complex<double>> fine_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_UNIT_ROOTS_H_
