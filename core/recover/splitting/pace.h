// Step sizes and restarts of the primal-dual iterations.
//
// Far from the answer, and throughout on linear programmes, these iterations spiral. So each period
// is at first averaged towards its start (Halpern's iteration, restarted as by Lu and Yang, 2024).
// Once near the answer of a curved problem, plain over-relaxed steps are faster. At every restart
// the primal and dual steps are balanced by how far the two vectors have moved.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_PACE_H_
#define LACUNA_CORE_RECOVER_SPLITTING_PACE_H_

#include <limits>

#include "core/recover/splitting/spectrum.h"

namespace lacuna {

// Moves a state towards its latest image under the iteration, and back towards the period's start.
template <typename T>
struct Blend {
  T relaxation;
  T pull;

  T operator()(T state, T move, T first) const {
    const T moved = state + relaxation * move;
    return moved + pull * (first - moved);
  }
};

class Pace {
 public:
  Pace(bool curved, bool nested)
      : nested_(nested), may_relax_(curved), averaged_(!nested || !curved) {}

  bool nested() const { return nested_; }

  // An estimate of the operator's norm, and tau times that. The balance is 0 until someone sets it.
  double stretch = 1;
  double balance = 0;
  Spectrum spectrum;  // Its ratios hold whatever the stretch becomes.

  double tau() const { return balance / stretch; }
  double sigma() const { return 1 / (balance * stretch); }
  int iterations() const { return iterations_; }

  void BeginPeriod() { period_ = 0; }

  template <typename T>
  Blend<T> BeginStep() {
    ++iterations_;
    ++period_;
    if (averaged_) return {nested_ ? kNestedReflection : 2, T{1} / (period_ + 1)};
    return {nested_ ? kNestedRelaxation : kRelaxation, 0};
  }

  // Raises the stretch if the operator was seen to exceed it. The period must then start again.
  bool NoteStretch(double seen);

  // `movement` is the distance from the state to its latest image.
  bool PeriodIsOver(double movement, double gap);
  void Rebalance(double primal_distance, double dual_distance, double dual_lag = 1);

  // With nested terms, tau is kept within a range. `threshold` is their penalty per unit of squared
  // dual, which is about the mean size of a coefficient, and `lambda` is the fit's, or what a
  // radius amounts to.
  void Confine(double threshold, double lambda);

  // Changes to averaged steps, which are slower on pictures but surer.
  void Steady() { averaged_ = true; }
  bool averaged() const { return averaged_; }

 private:
  static constexpr float kRelaxation = 1.8F;
  // An inexact proximal map diverges at the full lengths.
  static constexpr float kNestedRelaxation = 1.5F;
  static constexpr float kNestedReflection = 1.8F;

  bool nested_;
  bool may_relax_;
  bool averaged_;
  int iterations_ = 0;
  int period_ = 0;
  double first_movement_ = 0;
  double last_movement_ = 0;
};

// Tells when the gap has stopped falling, judged over ever longer stretches.
class StallWatch {
 public:
  bool Stalled(double gap, int iteration, int patience) {
    if (gap < kGain * record_gap_) {
      record_gap_ = gap;
      record_iteration_ = iteration;
    }
    return iteration - patience > kStretch * record_iteration_;
  }

  // Gives a remedy time to work.
  void Forgive(int iteration) { record_iteration_ = iteration / 2; }

 private:
  static constexpr double kGain = 0.9;   // A smaller fall is no progress.
  static constexpr double kStretch = 3;  // It may take this many times as long as all before.

  double record_gap_ = std::numeric_limits<double>::infinity();
  int record_iteration_ = 0;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_PACE_H_
