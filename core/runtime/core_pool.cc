#include "core/runtime/core_pool.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <thread>
#include <utility>

#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

// Solver passes take tens of microseconds, less than waking a thread, so helpers spin between them.
constexpr std::chrono::microseconds kHelperPatience{500};
constexpr int kSpinsBeforeYield = 256;

void Relax(int& spins) {
  if (++spins > kSpinsBeforeYield) {
    std::this_thread::yield();
    return;
  }
#ifdef __x86_64__
  __builtin_ia32_pause();
#endif
}

}  // namespace

// The loop that a team is running. The owner takes parts from the front and helpers from the back,
// so each core tends to see the same data on every pass.
struct CorePool::Loop {
  static constexpr std::uint64_t kFrontUnit = std::uint64_t{1} << 32;

  std::optional<Index> Claim(bool from_front) {
    std::uint64_t range = unclaimed.load(std::memory_order_acquire);
    while (true) {
      const auto front = static_cast<Index>(range / kFrontUnit);
      const auto back = static_cast<Index>(range % kFrontUnit);
      if (front >= back) return std::nullopt;
      const std::uint64_t rest = from_front ? range + kFrontUnit : range - 1;
      if (unclaimed.compare_exchange_weak(range, rest, std::memory_order_acquire)) {
        return from_front ? front : back - 1;
      }
    }
  }

  void RunPart(Index part, int lane) noexcept {
    if (failed.load(std::memory_order_relaxed)) return;
    try {
      const Cancellation::Adoption adoption(cancellation);
      Cancellation::Check();
      (*function)(part, lane);
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  }

  std::atomic<std::uint64_t> unclaimed = 0;  // front * kFrontUnit + back.
  const PartFunction* function = nullptr;    // These two are valid for whoever holds a claim.
  Cancellation* cancellation = nullptr;
  std::atomic<bool> failed = false;
  std::exception_ptr failure;
  std::atomic<Index> done_by_helpers = 0;
  std::atomic<int> helpers = 0;  // Assisting, or requested and on their way.
  std::atomic<bool> closed = false;
};

CorePool::CorePool(int cores) : cores_(std::max(cores, 1)) {
  for (int lane = 1; lane < cores_; ++lane) {
    helpers_.emplace_back([this, lane](const std::stop_token& stop) { Serve(stop, lane); });
  }
}

void CorePool::RequestHelp(const std::shared_ptr<Loop>& loop) {
  int occupied = occupied_.load();
  if (occupied >= cores_ || !occupied_.compare_exchange_strong(occupied, occupied + 1)) return;
  ++loop->helpers;
  {
    const std::scoped_lock lock(mutex_);
    requests_.push_back(loop);
  }
  requested_.notify_one();
}

void CorePool::Serve(const std::stop_token& stop, int lane) {
  std::unique_lock lock(mutex_);
  while (requested_.wait(lock, stop, [this] { return !requests_.empty(); })) {
    const std::shared_ptr<Loop> loop = std::move(requests_.front());
    requests_.pop_front();
    lock.unlock();
    Assist(*loop, lane);
    --loop->helpers;
    lock.lock();
  }
}

bool CorePool::LeaveIfOversubscribed() {
  int occupied = occupied_.load();
  return occupied > cores_ && occupied_.compare_exchange_strong(occupied, occupied - 1);
}

void CorePool::Assist(Loop& loop, int lane) {
  using Clock = std::chrono::steady_clock;
  Clock::time_point idle_since = Clock::now();
  int spins = 0;
  while (!loop.closed.load()) {
    if (LeaveIfOversubscribed()) return;
    if (const std::optional<Index> part = loop.Claim(/*from_front=*/false)) {
      loop.RunPart(*part, lane);
      loop.done_by_helpers.fetch_add(1, std::memory_order_release);
      spins = 0;
      continue;
    }
    if (spins == 0) idle_since = Clock::now();
    if (spins > kSpinsBeforeYield && Clock::now() - idle_since > kHelperPatience) break;
    Relax(spins);
  }
  --occupied_;
}

CorePool::Team::Team(CorePool& pool) : pool_(pool), loop_(std::make_shared<Loop>()) {
  ++pool_.occupied_;
}

CorePool::Team::~Team() {
  loop_->closed = true;
  --pool_.occupied_;
}

void CorePool::Team::Run(Index parts, PartFunction function) {
  Loop& loop = *loop_;
  loop.function = &function;
  loop.cancellation = Cancellation::current();
  loop.done_by_helpers.store(0, std::memory_order_relaxed);
  loop.unclaimed.store(static_cast<std::uint64_t>(parts), std::memory_order_release);

  Index done_here = 0;
  while (const std::optional<Index> part = loop.Claim(/*from_front=*/true)) {
    // Asking before every part picks up cores that fall idle during a long loop.
    if (loop.helpers.load() < parts - done_here - 1) pool_.RequestHelp(loop_);
    loop.RunPart(*part, 0);
    ++done_here;
  }
  int spins = 0;
  while (loop.done_by_helpers.load(std::memory_order_acquire) < parts - done_here) Relax(spins);
  if (loop.failed.exchange(false)) std::rethrow_exception(std::exchange(loop.failure, nullptr));
}

}  // namespace lacuna
