// The time that a certification may still take.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_BUDGET_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_BUDGET_H_

#include <stop_token>
#include <utility>

#include "absl/time/time.h"
#include "core/runtime/turn.h"

namespace lacuna {

// Safe to ask from any thread.
class Budget {
 public:
  Budget(absl::Duration limit, std::stop_token stop)
      : limit_(absl::ToDoubleSeconds(limit)), stop_(std::move(stop)) {}

  double seconds_used() const { return absl::ToDoubleSeconds(stopwatch_.elapsed()); }
  absl::Duration remaining() const { return absl::Seconds(limit_ - seconds_used()); }
  bool spent() const {
    Turn::Checkpoint();
    return stop_.stop_requested() || seconds_used() >= limit_;
  }
  const std::stop_token& stop() const { return stop_; }

  // For functions that take an `interrupted` callback.
  bool operator()() const { return spent(); }

 private:
  Stopwatch stopwatch_;
  double limit_;
  std::stop_token stop_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_BUDGET_H_
