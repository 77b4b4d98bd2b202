// Counts the memory of calls, so that they wait for it before they allocate it.

#ifndef LACUNA_SERVER_RESOURCES_MEMORY_BUDGET_H_
#define LACUNA_SERVER_RESOURCES_MEMORY_BUDGET_H_

#include <array>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace lacuna::server {

// Such as "1.5 GiB".
std::string BytesText(double bytes);

// RESOURCE_EXHAUSTED, naming the need, the limit and the flag that sets it.
absl::Status OverLimit(absl::string_view what, double bytes, std::int64_t limit,
                       absl::string_view flag);

enum class Use : std::uint8_t {
  kWork,
  kReceived,  // Messages that have yet to be answered. They hold back the reading of others.
  kUnsent,    // Replies that wait for their reader.
};

// Bytes, by their use.
class Holdings {
 public:
  std::int64_t& operator[](Use use) { return bytes_[static_cast<int>(use)]; }
  std::int64_t operator[](Use use) const { return bytes_[static_cast<int>(use)]; }
  std::int64_t total() const { return bytes_[0] + bytes_[1] + bytes_[2]; }

 private:
  std::array<std::int64_t, 3> bytes_{};
};

class Account;

// A share of a budget, given back when this is destroyed.
class Reservation {
 public:
  Reservation() = default;
  Reservation(Reservation&& other) noexcept { *this = std::move(other); }
  Reservation& operator=(Reservation&& other) noexcept;
  ~Reservation() { ShrinkTo(0); }

  std::int64_t bytes() const { return bytes_; }
  void ShrinkTo(double bytes);
  void Absorb(Reservation other);  // Of the same account and use.

 private:
  friend class Account;
  Reservation(std::shared_ptr<Account> account, Use use, std::int64_t bytes)
      : account_(std::move(account)), use_(use), bytes_(bytes) {}

  std::shared_ptr<Account> account_;
  Use use_ = Use::kWork;
  std::int64_t bytes_ = 0;
};

// Requests that do not fit wait, and the caller that holds least goes first. A later request may
// pass the first in line only if it cannot delay that. Tiny ones may overdraw the budget a little.
class MemoryBudget {
 public:
  // Below `brief_bytes`, work need not wait for a worker before it takes its memory. `make_room` is
  // told of larger amounts just before they are allocated.
  MemoryBudget(std::int64_t limit, std::int64_t brief_bytes,
               std::function<void(std::int64_t)> make_room)
      : limit_(limit), brief_bytes_(brief_bytes), make_room_(std::move(make_room)) {}

  std::int64_t limit() const { return limit_; }
  Holdings held() const;
  std::int64_t used() const { return held().total(); }
  std::int64_t MostReceivedByACaller() const;
  std::int64_t TakePeak();  // The most that was used since the last time.

 private:
  friend class Account;
  friend class Reservation;

  struct Caller {
    Holdings held;
    int accounts = 0;
    std::uint64_t served = 0;  // When it came, or last gave back much. Equals take turns by it.
  };

  struct Waiter {
    Account& account;
    Use use;
    std::int64_t bytes;
    std::optional<bool> granted = std::nullopt;
    std::condition_variable_any decided = {};
  };

  // These need the lock.
  void Add(Account& account, Use use, std::int64_t bytes);
  bool FitsAtOnce(const Account& account, std::int64_t bytes) const;
  bool LeavesAnswersUnread(const Account& account) const;
  bool ExpandsTooSoon(const Waiter& waiter) const;
  std::int64_t HeldByLaterCalls(const Account& account) const;
  void Decide(Waiter& waiter, bool granted);
  bool DecideOne();
  void DecideAll();

  const std::int64_t limit_;
  const std::int64_t brief_bytes_;
  const std::function<void(std::int64_t)> make_room_;
  mutable std::mutex mutex_;
  Holdings held_;
  std::int64_t peak_ = 0;
  std::uint64_t opened_ = 0;
  std::map<std::string, Caller> callers_;
  std::set<const Account*> accounts_;
  std::vector<Waiter*> waiters_;
};

// The memory of one call. Make it with std::make_shared.
class Account : public std::enable_shared_from_this<Account> {
 public:
  Account(MemoryBudget& budget, std::string caller, std::stop_token stop);
  ~Account();
  Account(const Account&) = delete;
  Account& operator=(const Account&) = delete;

  // Waits, without a worker, until the bytes fit. It is RESOURCE_EXHAUSTED if they never can, and
  // UNAVAILABLE if waiting calls hold so much that one of them has to give way.
  absl::StatusOr<Reservation> Reserve(absl::string_view what, double bytes, Use use = Use::kWork);

  // For what only speeds a call up: it is granted if that leaves half of the memory free.
  std::optional<Reservation> ReserveIfAmple(double bytes);

  // Counts memory that exists already, even beyond the limit.
  Reservation Charge(std::int64_t bytes, Use use);

  // Of jobs that are scheduled or running. While any is not waiting here, the call may yet free
  // memory.
  void CountJobs(int change);

  const std::string& caller() const { return caller_->first; }
  Holdings held() const;
  Holdings held_by_caller() const;

 private:
  friend class MemoryBudget;
  friend class Reservation;

  bool is_stuck() const { return waiting_ > 0 && waiting_ >= jobs_; }
  std::int64_t lasting() const { return held_.total() - held_[Use::kUnsent]; }

  MemoryBudget& budget_;
  const std::stop_token stop_;
  // The rest is under the budget's lock.
  std::map<std::string, MemoryBudget::Caller>::iterator caller_;
  std::uint64_t number_ = 0;  // In the order of arrival.
  Holdings held_;
  int jobs_ = 0;
  int waiting_ = 0;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_MEMORY_BUDGET_H_
