#include "core/runtime/turn.h"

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
  if (turn == nullptr || !turn->MustWait(long_work)) return;
  const Clock::time_point start = Clock::now();
  turn->Wait();
  turn->paused_ = turn->paused() + (Clock::now() - start);
}

Stopwatch::Stopwatch() : turn_(current_turn), start_(Now()) {}

Turn::Clock::time_point Stopwatch::Now() const {
  return Turn::Clock::now() - (turn_ != nullptr ? turn_->paused() : Turn::Clock::duration::zero());
}

}  // namespace lacuna
