// Counts the memory of running calls, so that it is refused before it is allocated.

#ifndef LACUNA_SERVER_RESOURCES_MEMORY_BUDGET_H_
#define LACUNA_SERVER_RESOURCES_MEMORY_BUDGET_H_

#include <atomic>
#include <cstdint>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace lacuna::server {

// Such as "1.5 GiB".
std::string BytesText(double bytes);

// RESOURCE_EXHAUSTED, naming the need, the limit and the flag that sets it.
absl::Status OverLimit(absl::string_view what, double bytes, std::int64_t limit,
                       absl::string_view flag);

// A share of a budget, given back when this is destroyed.
class Reservation {
 public:
  Reservation() = default;
  Reservation(Reservation&& other) noexcept { *this = std::move(other); }
  Reservation& operator=(Reservation&& other) noexcept;
  ~Reservation() { Release(); }

  void Release();

 private:
  friend class MemoryBudget;
  Reservation(std::atomic<std::int64_t>& used, std::int64_t bytes) : used_(&used), bytes_(bytes) {}

  std::atomic<std::int64_t>* used_ = nullptr;
  std::int64_t bytes_ = 0;
};

class MemoryBudget {
 public:
  explicit MemoryBudget(std::int64_t limit) : limit_(limit) {}

  // RESOURCE_EXHAUSTED if `bytes` can never fit, and UNAVAILABLE if they do not fit now.
  absl::StatusOr<Reservation> Reserve(absl::string_view what, double bytes);

  // Counts memory that exists already, even beyond the limit.
  Reservation Charge(std::int64_t bytes);

  std::int64_t used() const { return used_.load(); }

 private:
  const std::int64_t limit_;
  std::atomic<std::int64_t> used_ = 0;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_MEMORY_BUDGET_H_
