// What all the calls of a server share.

#ifndef LACUNA_SERVER_RESOURCES_RESOURCES_H_
#define LACUNA_SERVER_RESOURCES_RESOURCES_H_

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>

#include "server/resources/housekeeper.h"
#include "server/resources/inflow.h"
#include "server/resources/lru_cache.h"
#include "server/resources/memory_budget.h"
#include "server/resources/observer.h"
#include "server/resources/options.h"
#include "server/resources/scheduler.h"
#include "server/resources/shared_memory.h"
#include "server/resources/uploads.h"

namespace lacuna::server {

struct BuiltModel;

struct Resources {
  // Tiny entries cost more than the bytes they are charged for.
  static constexpr std::size_t kMaxUploads = 1 << 16;
  static constexpr std::size_t kMaxModels = 256;

  Resources(ServerOptions given, Observer* told,
            std::shared_ptr<const SharedMemory> mapped = nullptr)
      : options(std::move(given)), observer(told), shared_memory(std::move(mapped)) {}

  // A full queue of jobs that were paused after their trials must leave memory for the workers.
  std::int64_t BriefBytes() const {
    return std::min<std::int64_t>(
        8 << 20, options.max_memory_bytes / 4 / (options.queue_depth + std::int64_t{1}));
  }

  const ServerOptions options;
  Observer* const observer;  // May be null, as may the next.
  const std::shared_ptr<const SharedMemory> shared_memory;
  MemoryBudget memory{options.max_memory_bytes, BriefBytes(),
                      [this](std::int64_t bytes) { housekeeper.MakeRoom(bytes); }};
  Inflows inflows;
  Uploads uploads{options.array_cache_bytes, kMaxUploads};
  LruCache<BuiltModel> models{options.operator_cache_bytes, kMaxModels};
  Housekeeper housekeeper{*this};
  Scheduler scheduler{options.workers, options.queue_depth};  // Last: its jobs use the rest.
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_RESOURCES_H_
