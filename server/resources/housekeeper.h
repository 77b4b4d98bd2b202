// Keeps the resident memory in step with the budget.

#ifndef LACUNA_SERVER_RESOURCES_HOUSEKEEPER_H_
#define LACUNA_SERVER_RESOURCES_HOUSEKEEPER_H_

#include <cstdint>
#include <stop_token>
#include <thread>

#include "server/resources/resident_memory.h"

namespace lacuna::server {

struct Resources;

// Freed memory goes back to the system when it would take the process past its limits, and when the
// load has been far lower for five seconds. Slow senders lose what they have not filled.
class Housekeeper {
 public:
  explicit Housekeeper(Resources& resources) : resources_(resources) {}

  // For bytes that are about to be allocated.
  void MakeRoom(std::int64_t bytes) const;

 private:
  void Watch(const std::stop_token& stop) const;

  Resources& resources_;
  const std::int64_t idle_bytes_ = ResidentBytes();
  std::jthread thread_{[this](const std::stop_token& stop) { Watch(stop); }};
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_HOUSEKEEPER_H_
