// An array that arrives in pieces.

#ifndef LACUNA_SERVER_RESOURCES_INFLOW_H_
#define LACUNA_SERVER_RESOURCES_INFLOW_H_

#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "server/resources/blob.h"
#include "server/resources/memory_budget.h"

namespace lacuna::server {

class Inflow;

// All that are under way.
class Inflows {
 public:
  void ShrinkSlowOnes();

 private:
  friend class Inflow;

  std::mutex mutex_;
  std::set<Inflow*> members_;
};

// It holds only what has come, until the sender has shown that it means it. Then it claims the
// whole, so that it cannot get stuck half way, and keeps that claim for as long as the pieces come
// quickly.
class Inflow {
 public:
  Inflow(const char* what, std::int64_t total_bytes, Account& account, Inflows& all);
  ~Inflow();
  Inflow(const Inflow&) = delete;
  Inflow& operator=(const Inflow&) = delete;

  // A later piece may repeat the total, or leave it at 0. It may wait for memory.
  absl::Status Append(std::int64_t total_bytes, std::string_view piece);

  // Fails if some of the total is missing. Otherwise it hands over the bytes and their reservation.
  absl::StatusOr<std::shared_ptr<const Blob>> Finish(Reservation& reservation);

 private:
  friend class Inflows;
  using Clock = std::chrono::steady_clock;

  absl::Status Hold(std::int64_t bytes);
  void ShrinkIfSlow();

  const char* const what_;
  const std::int64_t total_;
  Account& account_;
  Inflows& all_;
  std::mutex mutex_;  // For what follows.
  std::int64_t filled_ = 0;
  std::string beginning_;  // Until there is a blob.
  std::shared_ptr<Blob> blob_;
  Reservation reservation_;
  Clock::time_point claimed_;
  Clock::time_point last_piece_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_INFLOW_H_
