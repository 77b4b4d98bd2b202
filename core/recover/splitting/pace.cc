#include "core/recover/splitting/pace.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lacuna {
namespace {

constexpr int kLeastPeriod = 8;
constexpr int kLongPeriod = 64;
constexpr double kUsualLag = 30;
constexpr double kNear = 0.2;  // The gap from which relaxed steps take over.

}  // namespace

bool Pace::NoteStretch(double seen) {
  if (!(seen > 1.001 * stretch) || !std::isfinite(seen)) return false;
  stretch = 1.05 * seen;
  return true;
}

bool Pace::PeriodIsOver(double movement, double gap) {
  const double previous = std::exchange(last_movement_, movement);
  if (period_ == 1) first_movement_ = movement;
  if (!averaged_) {
    if (period_ < std::max(kLeastPeriod, iterations_ / 10)) return false;
    if (period_ >= kLongPeriod &&
        movement > 0.5 * first_movement_) {  // It is spiralling after all.
      averaged_ = true;
      may_relax_ = false;
    }
    return true;
  }
  if (period_ < kLeastPeriod / 2) return false;
  const bool over = movement < 0.2 * first_movement_ ||
                    (movement < 0.8 * first_movement_ && movement > previous) ||
                    4 * period_ >= iterations_;
  if (over && may_relax_ && gap <= kNear) averaged_ = false;
  return over;
}

void Pace::Rebalance(double primal_distance, double dual_distance, double dual_lag) {
  // Relaxed steps converge best with tau a little below the one that evens out the two distances. A
  // larger tau trades residual for dual feasibility, which pays where the dual lags far behind.
  const double bias = averaged_ ? std::clamp(std::sqrt(dual_lag / kUsualLag), 1.0, 8.0) : 0.8;
  const double even = bias * primal_distance / dual_distance;
  if (!std::isnan(even)) balance *= std::clamp(std::sqrt(even / balance), 0.25, 4.0);
}

}  // namespace lacuna
