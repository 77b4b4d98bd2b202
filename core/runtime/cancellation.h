// Stops a computation from anywhere inside it, by an exception.

#ifndef LACUNA_CORE_RUNTIME_CANCELLATION_H_
#define LACUNA_CORE_RUNTIME_CANCELLATION_H_

#include <cstddef>
#include <exception>
#include <stop_token>

#include "absl/time/time.h"
#include "core/runtime/turn.h"

namespace lacuna {

class Cancelled : public std::exception {
 public:
  const char* what() const noexcept override { return "the computation was cancelled"; }
};

// While one lives, it governs the thread that made it and the parts of that thread's parallel
// loops. Every product with an operator, part of a loop and checkpoint calls Check, so only a long
// loop that has none of those needs a call of its own.
class Cancellation {
 public:
  // Makes a helper thread answer to another thread's cancellation, which may be null.
  class Adoption {
   public:
    explicit Adoption(Cancellation* other);
    ~Adoption();
    Adoption(const Adoption&) = delete;
    Adoption& operator=(const Adoption&) = delete;

   private:
    Cancellation* former_;
  };

  // The limit leaves out pauses, as a Stopwatch does.
  explicit Cancellation(std::stop_token stop, absl::Duration limit = absl::InfiniteDuration());

  // Throws Cancelled once the stop is requested or the time is up.
  static void Check();

  // For the steps of a tight loop: checks on one of many.
  static void CheckAt(std::ptrdiff_t step) {
    constexpr std::ptrdiff_t kInterval = 1 << 12;
    if (step % kInterval == kInterval - 1) Check();
  }

  // For a long sort or selection: the comparison `order`, which now and then checks.
  template <typename Order>
  static auto Checking(Order order) {
    return [order](const auto& left, const auto& right) {
      thread_local std::ptrdiff_t comparisons = 0;
      CheckAt(++comparisons);
      return order(left, right);
    };
  }

  static Cancellation* current();  // Null on a thread that has none.

  absl::Duration elapsed() const { return stopwatch_.elapsed(); }
  void set_limit(absl::Duration limit) { limit_ = limit; }  // Not during a parallel loop.

 private:
  std::stop_token stop_;
  absl::Duration limit_;
  Stopwatch stopwatch_;
  Adoption adoption_{this};
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RUNTIME_CANCELLATION_H_
