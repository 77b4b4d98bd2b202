// Lets whoever runs a computation pause it, at points where it holds no shared lock.

#ifndef LACUNA_CORE_RUNTIME_TURN_H_
#define LACUNA_CORE_RUNTIME_TURN_H_

#include <atomic>
#include <chrono>

#include "absl/functional/function_ref.h"
#include "absl/time/time.h"

namespace lacuna {

// A thread's permission to compute. While one lives, it governs the thread that made it. On a
// thread without one, nothing pauses. Each static function also checks for
// a Cancellation.
class Turn {
 public:
  using Clock = std::chrono::steady_clock;

  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;

  // May wait, if the computation has turned out to be long. Loops call this as they go.
  static void Checkpoint();
  // May wait: the computation knows that it is about to take much time or memory.
  static void ExpectLongWork();
  // Calls `wait`, which waits for something other than a core, and lets others compute meanwhile.
  static void StandAside(absl::FunctionRef<void()> wait);

  Clock::duration paused() const { return paused_.load(); }

 protected:
  Turn();
  virtual ~Turn();

  virtual bool MustWait(bool long_work) = 0;
  virtual void Wait() = 0;
  virtual void WaitAside(absl::FunctionRef<void()> wait) { wait(); }

 private:
  friend class Stopwatch;
  static void Offer(bool long_work);
  static void Pause(absl::FunctionRef<void()> wait);

  std::atomic<Clock::duration> paused_ = Clock::duration::zero();
};

// Times a computation, without its pauses. Make it on the computing thread; any thread may read it.
class Stopwatch {
 public:
  Stopwatch();

  absl::Duration elapsed() const { return absl::FromChrono(Now() - start_); }

 private:
  Turn::Clock::time_point Now() const;

  const Turn* turn_;
  Turn::Clock::time_point start_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RUNTIME_TURN_H_
