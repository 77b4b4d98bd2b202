// The phase transition of l1 recovery from Gaussian measurements (Amelunxen, Lotz, McCoy and Tropp,
// 2014): where success becomes likely, and how quickly.

#ifndef LACUNA_CORE_RECOVER_L1_TRANSITION_H_
#define LACUNA_CORE_RECOVER_L1_TRANSITION_H_

#include <cstdint>

#include "core/runtime/space.h"

namespace lacuna {

// A complex signal is taken to be measured by complex rows.
enum class SignalKind : std::uint8_t { kReal, kNonNegative, kComplex };

// The chance of success is close to a normal distribution function of the number of measurements.
struct Transition {
  double centre = 0;
  double deviation = 0;

  double RowsFor(double probability) const;
};

// For 0 <= sparsity <= length.
Transition FindTransition(Index length, Index sparsity, SignalKind kind);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_TRANSITION_H_
