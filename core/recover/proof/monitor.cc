#include "core/recover/proof/monitor.h"

#include <utility>

namespace lacuna {

Monitor::Monitor(Limits limits, const RecoverControl& control, Translation translation)
    : limits_(limits), control_(control), translation_(std::move(translation)) {}

bool Monitor::Continue(const Estimate& estimate, absl::FunctionRef<Buffer<double>()> coefficients) {
  ++iterations_;
  if (control_.observer && elapsed() >= next_progress_) {
    Progress progress{.iteration = iterations_,
                      .objective = estimate.objective,
                      .relative_gap = estimate.gap,
                      .residual_norm = estimate.residual_norm,
                      .elapsed = elapsed(),
                      .preview = coefficients};
    translation_(progress);
    control_.observer(progress);
    next_progress_ = elapsed() + control_.progress_interval;
  }
  if (iterations_ >= limits_.iterations) limit_reached_ = Termination::kIterationLimit;
  return !Interrupted();
}

bool Monitor::Interrupted() {
  Turn::Checkpoint();
  if (!limit_reached_ && limits_.time != absl::InfiniteDuration() && elapsed() >= limits_.time) {
    limit_reached_ = Termination::kTimeLimit;
  }
  return limit_reached_ || cancelled();
}

Monitor Monitor::Unlimited() {
  static const RecoverControl kControl;
  return {Limits(), kControl, nullptr};
}

}  // namespace lacuna
