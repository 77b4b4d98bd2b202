// The Kaiser-Bessel kernel, which interpolates between the cells of an oversampled spectrum.

#ifndef LACUNA_CORE_OPERATORS_INSTRUMENTS_KAISER_BESSEL_H_
#define LACUNA_CORE_OPERATORS_INSTRUMENTS_KAISER_BESSEL_H_

#include <vector>

#include "core/runtime/space.h"

namespace lacuna {

class KaiserBessel {
 public:
  // It covers `width` cells of a grid that is at least `oversampling` times as fine as it need be.
  KaiserBessel(int width, double oversampling);

  int width() const { return width_; }

  // Its Fourier transform, at a frequency in cycles per cell that the signal can reach.
  double Transform(double frequency) const;

  // Its piece over cell `tap`, as a polynomial on [-1, 1]. The highest power comes first.
  std::vector<double> Polynomial(int tap, int terms) const;

 private:
  int width_;
  double beta_;
  double peak_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_INSTRUMENTS_KAISER_BESSEL_H_
