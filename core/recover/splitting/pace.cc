#include "core/recover/splitting/pace.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lacuna {
namespace {

// The criteria for restarts are those of PDLP (Applegate and others, 2021). A period ends when the
// movement has fallen to the first share, or to the second and then rises, or when the period has
// lasted the third share of all steps.
constexpr double kSufficientFall = 0.2;
constexpr double kNecessaryFall = 0.8;
constexpr double kLongestShare = 0.25;
constexpr int kLeastAveragedPeriod = 4;

// Relaxed steps take over from this gap on. Their periods only serve to rebalance, but a long one
// that does not halve the movement shows that the iteration is spiralling after all.
constexpr double kNear = 0.2;
constexpr int kLeastRelaxedPeriod = 8;
constexpr double kRelaxedShare = 0.1;
constexpr int kLongPeriod = 64;

// The movement of an inexact map is too noisy to judge by, so its periods have set lengths.
constexpr int kLeastNestedPeriod = 5;
constexpr double kNestedShare = 0.23;

// Tau over the one that evens out the primal and dual distances. Relaxed steps converge best a
// little below it. A larger tau trades residual for dual feasibility, which pays where the dual
// lags more than usual, and with nested terms, whose dual always does.
constexpr double kRelaxedBias = 0.8;
constexpr double kNestedBias = 1.5;
constexpr double kUsualLag = 30;
constexpr double kMostBias = 8;

// The most that one restart changes tau by.
constexpr double kMostChange = 4;
constexpr double kMostNestedChange = 2;

// A tau of more thresholds than this asks too much of the nested iteration.
constexpr double kMostThresholds = 2;
// The fit converges at the rate lambda / tau, and the terms at tau / threshold. Below this multiple
// of the tau that evens those out, the distances mislead: they are then the start's.
constexpr double kLeastTau = 2;

// The stretch is raised with some room, once it is exceeded by more than rounding.
constexpr double kStretchSlack = 1.001;
constexpr double kStretchRoom = 1.05;

}  // namespace

bool Pace::NoteStretch(double seen) {
  if (!(seen > kStretchSlack * stretch) || !std::isfinite(seen)) return false;
  if (nested_) balance *= kStretchRoom * seen / stretch;  // Tau suits the terms, and stays.
  stretch = kStretchRoom * seen;
  return true;
}

bool Pace::PeriodIsOver(double movement, double gap) {
  if (nested_) return period_ >= std::max<double>(kLeastNestedPeriod, kNestedShare * iterations_);
  const double previous = std::exchange(last_movement_, movement);
  if (period_ == 1) first_movement_ = movement;
  if (!averaged_) {
    if (period_ < std::max(kLeastRelaxedPeriod, static_cast<int>(kRelaxedShare * iterations_)))
      return false;
    if (period_ >= kLongPeriod && movement > 0.5 * first_movement_) {
      averaged_ = true;
      may_relax_ = false;
    }
    return true;
  }
  if (period_ < kLeastAveragedPeriod) return false;
  const bool over = movement < kSufficientFall * first_movement_ ||
                    (movement < kNecessaryFall * first_movement_ && movement > previous) ||
                    period_ >= kLongestShare * iterations_;
  if (over && may_relax_ && gap <= kNear) averaged_ = false;
  return over;
}

void Pace::Rebalance(double primal_distance, double dual_distance, double dual_lag) {
  const double bias = nested_     ? kNestedBias
                      : averaged_ ? std::clamp(std::sqrt(dual_lag / kUsualLag), 1.0, kMostBias)
                                  : kRelaxedBias;
  const double even = bias * primal_distance / dual_distance;
  const double most = nested_ ? kMostNestedChange : kMostChange;
  if (!std::isnan(even)) balance *= std::clamp(std::sqrt(even / balance), 1 / most, most);
}

void Pace::Confine(double threshold, double lambda) {
  const double least = kLeastTau * std::sqrt(lambda * threshold) / stretch;
  const double factor = std::min(std::max(tau(), least), kMostThresholds * threshold) / tau();
  if (std::isnormal(factor))
    balance *= std::clamp(factor, 1 / kMostNestedChange, kMostNestedChange);
}

}  // namespace lacuna
