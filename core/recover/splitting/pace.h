// Step sizes and restarts of the primal-dual iterations.
//
// Far from the answer, and throughout on linear programmes, these iterations spiral. So each period
// is at first averaged towards its start (Halpern's iteration, restarted as by Lu and Yang, 2024).
// Once near the answer of a curved problem, plain over-relaxed steps are faster. At every restart
// the primal and dual steps are balanced by how far the two vectors have moved.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_PACE_H_
#define LACUNA_CORE_RECOVER_SPLITTING_PACE_H_

#include <limits>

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
  explicit Pace(bool curved) : may_relax_(curved) {}

  // An estimate of the operator's norm, and tau times that. The balance is 0 until someone sets it.
  double stretch = 1;
  double balance = 0;

  double tau() const { return balance / stretch; }
  double sigma() const { return 1 / (balance * stretch); }
  int iterations() const { return iterations_; }

  void BeginPeriod() { period_ = 0; }

  template <typename T>
  Blend<T> BeginStep() {
    ++iterations_;
    ++period_;
    return averaged_ ? Blend<T>{2, T{1} / (period_ + 1)} : Blend<T>{kRelaxation, 0};
  }

  // Raises the stretch if the operator was seen to exceed it. The period must then start again.
  bool NoteStretch(double seen);

  // `movement` is the distance from the state to its latest image.
  bool PeriodIsOver(double movement, double gap);
  void Rebalance(double primal_distance, double dual_distance, double dual_lag = 1);

 private:
  static constexpr float kRelaxation = 1.8F;

  bool may_relax_;
  bool averaged_ = true;
  int iterations_ = 0;
  int period_ = 0;
  double first_movement_ = 0;
  double last_movement_ = 0;
};

// Tells when the gap has stopped falling, judged over ever longer stretches.
class StallWatch {
 public:
  bool Stalled(double gap, int iteration, int patience) {
    if (gap < 0.9 * record_gap_) {
      record_gap_ = gap;
      record_iteration_ = iteration;
    }
    return iteration - patience > 3.0 * record_iteration_;
  }

 private:
  double record_gap_ = std::numeric_limits<double>::infinity();
  int record_iteration_ = 0;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_PACE_H_
