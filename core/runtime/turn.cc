#include "core/runtime/turn.h"

#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

thread_local Turn* current_turn = nullptr;

}  // namespace

Turn::Turn() { current_turn = this; }

Turn::~Turn() { current_turn = nullptr; }

void Turn::Checkpoint() { Offer(/*long_work=*/false); }

void Turn::ExpectLongWork() { Offer(/*long_work=*/true); }

void Turn::Offer(bool long_work) {
  Turn* const turn = current_turn;
  if (turn != nullptr && turn->MustWait(long_work)) Pause([turn] { turn->Wait(); });
  Cancellation::Check();
}

void Turn::Pause(absl::FunctionRef<void()> wait) {
  const Clock::time_point start = Clock::now();
  wait();
  current_turn->paused_ = current_turn->paused() + (Clock::now() - start);
}

void Turn::StandAside(absl::FunctionRef<void()> wait) {
  if (current_turn == nullptr) return wait();
  Pause([&] { current_turn->WaitAside(wait); });
  Cancellation::Check();
}

Stopwatch::Stopwatch() : turn_(current_turn), start_(Now()) {}

Turn::Clock::time_point Stopwatch::Now() const {
  return Turn::Clock::now() - (turn_ != nullptr ? turn_->paused() : Turn::Clock::duration::zero());
}

}  // namespace lacuna
