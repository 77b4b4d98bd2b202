// Makes the multipliers match a given h:  A* h = sum of weight_j K_j* p_j + s.
//
// None of this applies A, so it is cheap. `correlations` is A* h throughout.

#ifndef LACUNA_CORE_RECOVER_PROOF_DUAL_REPAIR_H_
#define LACUNA_CORE_RECOVER_PROOF_DUAL_REPAIR_H_

#include <cmath>
#include <span>
#include <utility>

#include "core/model/problem.h"
#include "core/recover/proof/monitor.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Gives the multipliers their lengths, and writes what they leave of the correlations to `missing`.
// First, each bound that x touches takes up what it can.
template <typename T>
void FindMissing(const Problem& problem, std::span<const T> x, std::span<const T> correlations,
                 Multipliers<T>& multipliers, std::span<T> missing, Workspace& workspace);

// Changes the p_j so that nothing is missing but along free directions, and returns the largest of
// their gauges. It overwrites `missing`.
template <typename T>
double Repair(const Problem& problem, std::span<T> missing, Multipliers<T>& multipliers,
              Workspace& workspace);

// A repair leaves some p_j outside their dual balls, and the whole dual point must then shrink by
// the worst excess. This spreads the excess out beforehand, by accelerated alternating projections
// on the equation and on the balls.
template <typename T>
void Polish(const Problem& problem, std::span<const T> x, std::span<const T> correlations,
            int steps, Multipliers<T>& multipliers, Monitor& monitor, Workspace& workspace);

// out += factor * weight K* p.
template <typename T>
void AddTransposed(const Term& term, double factor, std::span<const T> p, std::span<T> out,
                   Workspace& workspace);

// The weights with which Nesterov's method carries on the last step (Beck and Teboulle, 2009).
class Momentum {
 public:
  double Next() {
    const double last = std::exchange(t_, (1 + std::sqrt(1 + 4 * t_ * t_)) / 2);
    return (last - 1) / t_;
  }

 private:
  double t_ = 1;
};

// One accelerated projected step on a term's p. It takes p to the proximal map of the conjugate at
// `ahead + step * direction`, and `ahead` beyond it by `momentum` times the change.
template <typename T>
void AscendDual(const ConvexFunction& function, double step, std::span<const T> direction,
                double momentum, std::span<T> ahead, std::span<T> p, Workspace& workspace);

// The same for whole blocks from real `first` on. `direction` holds only those.
template <typename T>
void AscendPiece(const ConvexFunction& function, double step, std::span<const T> direction,
                 double momentum, std::span<T> ahead, std::span<T> p, Index first);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_DUAL_REPAIR_H_
