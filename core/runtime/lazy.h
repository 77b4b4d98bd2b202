// A value that is made when it is first needed.

#ifndef LACUNA_CORE_RUNTIME_LAZY_H_
#define LACUNA_CORE_RUNTIME_LAZY_H_

#include <atomic>
#include <chrono>
#include <mutex>
#include <thread>

#include "core/runtime/cancellation.h"

namespace lacuna {

// Many threads may share it. One that waits for another to make the value can still be cancelled,
// and if the maker is, the next to come starts again.
template <typename T>
class Lazy {
 public:
  template <typename Make>
  const T& Get(const Make& make) const {
    constexpr std::chrono::microseconds kNap{100};
    while (!ready_.load(std::memory_order_acquire)) {
      const std::unique_lock lock(mutex_, std::try_to_lock);
      if (!lock.owns_lock()) {
        Cancellation::Check();
        std::this_thread::sleep_for(kNap);
      } else if (!ready_.load()) {
        value_ = make();
        ready_.store(true, std::memory_order_release);
      }
    }
    return value_;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::atomic<bool> ready_ = false;
  mutable T value_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RUNTIME_LAZY_H_
