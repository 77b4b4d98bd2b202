#include "server/resources/housekeeper.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <condition_variable>
#include <mutex>

#include "server/resources/resources.h"

namespace lacuna::server {
namespace {

constexpr std::chrono::milliseconds kTick{100};
constexpr int kQuietTicks = 50;
constexpr std::int64_t kFarLower = 4;
constexpr std::int64_t kSlackBytes = 24 << 20;  // For stacks, connections and the allocator's own.

}  // namespace

void Housekeeper::MakeRoom(std::int64_t bytes) const {
  const ServerOptions& options = resources_.options;
  const auto excess = [&] {
    return ResidentBytes() + bytes - idle_bytes_ - options.max_memory_bytes - kSlackBytes;
  };
  if (excess() <= resources_.uploads.figures().bytes + resources_.models.figures().bytes) return;
  ReturnFreedMemory();
  // Messages that are still arriving can take more than was foreseen. Then the caches give way.
  while (excess() > options.array_cache_bytes + options.operator_cache_bytes &&
         (resources_.models.EvictOne() || resources_.uploads.EvictOne()))
    ReturnFreedMemory();
}

void Housekeeper::Watch(const std::stop_token& stop) const {
  std::array<std::int64_t, kQuietTicks> peaks{};
  std::int64_t busiest = 0;  // Since memory was last given back.
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any alarm;
  for (int tick = 0; !alarm.wait_for(lock, stop, kTick, [&] { return stop.stop_requested(); });
       tick = (tick + 1) % kQuietTicks) {
    peaks[tick] = resources_.memory.TakePeak();
    busiest = std::max(busiest, peaks[tick]);
    resources_.inflows.ShrinkSlowOnes();
    if (const std::int64_t recent = std::ranges::max(peaks); recent * kFarLower < busiest) {
      ReturnFreedMemory();
      busiest = recent;
    } else if (peaks[tick] > 0) {
      MakeRoom(0);
    }
  }
}

}  // namespace lacuna::server
