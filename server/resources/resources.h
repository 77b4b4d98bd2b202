// What all the calls of a server share.

#ifndef LACUNA_SERVER_RESOURCES_RESOURCES_H_
#define LACUNA_SERVER_RESOURCES_RESOURCES_H_

#include <cstddef>
#include <utility>

#include "server/resources/blob.h"
#include "server/resources/lru_cache.h"
#include "server/resources/memory_budget.h"
#include "server/resources/observer.h"
#include "server/resources/options.h"
#include "server/resources/scheduler.h"

namespace lacuna::server {

struct BuiltModel;

struct Resources {
  // Tiny entries cost more than the bytes they are charged for.
  static constexpr std::size_t kMaxUploads = 1 << 16;
  static constexpr std::size_t kMaxModels = 256;

  Resources(ServerOptions given, Observer* told) : options(std::move(given)), observer(told) {}

  const ServerOptions options;
  Observer* const observer;  // May be null.
  MemoryBudget memory{options.max_memory_bytes};
  LruCache<Blob> uploads{options.array_cache_bytes, kMaxUploads};  // By digest.
  LruCache<BuiltModel> models{options.operator_cache_bytes, kMaxModels};
  Scheduler scheduler{options.workers, options.queue_depth};  // Last: its jobs use the rest.
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_RESOURCES_H_
