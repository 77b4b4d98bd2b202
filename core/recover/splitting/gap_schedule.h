// Decides when the gap of a problem with nested terms is worth finding.
//
// The plain gap costs about a third of a step. Polishing the dual first makes the gap several times
// smaller, but costs several steps, so it is done only when it may be enough.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_GAP_SCHEDULE_H_
#define LACUNA_CORE_RECOVER_SPLITTING_GAP_SCHEDULE_H_

#include <algorithm>

namespace lacuna {

class GapSchedule {
 public:
  static constexpr int kPolishSteps = 20;
  static constexpr double kPolishRoom = 0.7;  // Of what the goal leaves for the gauge.

  bool IsDue(int iteration) const { return iteration >= next_; }

  bool WantsPolish(double plain, double goal) const {
    return plain > goal && plain < kUseless && plain <= gain_ * goal;
  }

  void NotePolish(double plain, double polished) {
    gain_ = std::clamp(plain / polished, 1.0, kMostGain);
  }

  // Looks again sooner when the goal is near.
  void Plan(int iteration, double plain, double goal) {
    const bool near = plain <= kNear * gain_ * goal;
    next_ = iteration +
            std::max(near ? kShortWait : kLongWait, iteration / (near ? kShortShare : kLongShare));
  }

 private:
  static constexpr int kShortWait = 2;
  static constexpr int kLongWait = 5;
  static constexpr int kShortShare = 30;  // Later on, it waits this fraction of the steps so far.
  static constexpr int kLongShare = 10;
  static constexpr double kNear = 2;
  static constexpr double kUseless = 1;
  static constexpr double kMostGain = 300;

  int next_ = kLongWait;
  double gain_ = 30;  // What polishing is expected to divide the gap by.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_GAP_SCHEDULE_H_
