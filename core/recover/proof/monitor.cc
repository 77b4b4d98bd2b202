#include "core/recover/proof/monitor.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "core/operators/algebra/forwarding.h"

namespace lacuna {
namespace {

class CountedOperator final : public ForwardingOperator<CountedOperator> {
 public:
  // A product with some of `columns` columns counts as their share.
  CountedOperator(OperatorPtr op, Index columns, Monitor& monitor)
      : ForwardingOperator(std::move(op)), columns_(columns), monitor_(monitor) {}

  OperatorPtr Wrap(OperatorPtr part) const {
    return std::make_shared<CountedOperator>(std::move(part), columns_, monitor_);
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    monitor_.CountPasses(1.0 * domain().size / columns_);
    op_->Apply(x, y, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    monitor_.CountPasses(1.0 * domain().size / columns_);
    op_->ApplyAdjoint(y, x, workspace);
  }

 private:
  Index columns_;
  Monitor& monitor_;
};

}  // namespace

OperatorPtr Monitor::Counted(OperatorPtr op) {
  const Index columns = op->domain().size;
  return std::make_shared<CountedOperator>(std::move(op), columns, *this);
}

Monitor::Monitor(Limits limits, const RecoverControl& control, Translation translation)
    : limits_(limits), control_(control), translation_(std::move(translation)) {}

bool Monitor::Continue(const Estimate& estimate, absl::FunctionRef<Buffer<double>()> coefficients) {
  ++iterations_;
  if (control_.on_iteration && translation_) control_.on_iteration();
  if (control_.observer && translation_ && elapsed() >= next_progress_) {
    Progress progress{.iteration = iterations_,
                      .objective = estimate.objective,
                      .relative_gap = estimate.gap,
                      .residual_norm = estimate.residual_norm,
                      .elapsed = elapsed(),
                      .warnings = warnings_,
                      .preview = coefficients};
    translation_(progress);
    control_.observer(progress);
    next_progress_ = elapsed() + control_.progress_interval;
  }
  if (!limit_reached_ && iterations_ - iterations_count_from_ >= limits_.iterations)
    limit_reached_ = Termination::kIterationLimit;
  return !Interrupted();
}

bool Monitor::Interrupted() {
  Turn::Checkpoint();
  if (!limit_reached_ && limits_.time != absl::InfiniteDuration() &&
      elapsed() - time_counts_from_ >= limits_.time) {
    limit_reached_ = Termination::kTimeLimit;
  }
  return limit_reached_ || cancelled();
}

void Monitor::RenewIterations() {
  iterations_count_from_ = iterations_;
  if (limit_reached_ == Termination::kIterationLimit) limit_reached_.reset();
}

void Monitor::RenewTime() {
  time_counts_from_ = elapsed();
  if (limit_reached_ == Termination::kTimeLimit) limit_reached_.reset();
}

void Monitor::Warn(const std::string& warning) {
  if (std::ranges::count(warnings_, warning) == 0) warnings_.push_back(warning);
}

Monitor Monitor::Silent() const {
  Monitor silent = *this;
  silent.translation_ = nullptr;
  silent.iterations_ = silent.iterations_count_from_ = 0;
  silent.passes_ = 0;
  return silent;
}

void Monitor::Absorb(Monitor& silent) {
  iterations_ += std::exchange(silent.iterations_, 0);
  passes_ += std::exchange(silent.passes_, 0);
  if (!limit_reached_) limit_reached_ = silent.limit_reached_;
  iterations_count_from_ = iterations_;
}

Monitor Monitor::Unlimited() {
  static const RecoverControl kControl;
  return {Limits(), kControl, nullptr};
}

}  // namespace lacuna
