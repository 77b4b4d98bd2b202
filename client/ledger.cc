#include "client/ledger.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/match.h"
#include "absl/time/clock.h"

namespace lacuna::client {
namespace {

constexpr std::size_t kMessageBytes = kChunkBytes / 4;
constexpr std::size_t kMessageItems = 256;
// A lane holds about this much work beyond two items a worker: enough to hide a round trip.
constexpr absl::Duration kLookAhead = absl::Milliseconds(100);

}  // namespace

bool Ledger::Push(Item item) {
  std::unique_lock lock(mutex_);
  source_wake_.wait(lock, [this] {
    return !failure_.ok() || (waiting_bytes_ < kMessageBytes && waiting_.size() < kMessageItems);
  });
  if (!failure_.ok()) return false;
  if (waiting_.empty()) lanes_wake_.notify_all();
  ++unanswered_;
  waiting_bytes_ += item.bytes;
  waiting_.push_back(std::move(item));
  return true;
}

void Ledger::EndSource() {
  const std::scoped_lock lock(mutex_);
  ended_ = true;
  StopNeedlessCalls();
  lanes_wake_.notify_all();
}

bool Ledger::AwaitWork() {
  std::unique_lock lock(mutex_);
  // Even an empty batch has its set-up checked.
  lanes_wake_.wait(
      lock, [&] { return !failure_.ok() || Complete() || !waiting_.empty() || !ever_accepted_; });
  return failure_.ok() && !Complete();
}

void Ledger::Accept(std::size_t lane, std::optional<int> workers) {
  const std::scoped_lock lock(mutex_);
  lanes_[lane].accepted = lanes_[lane].taking = ever_accepted_ = true;
  lanes_[lane].workers = workers;
  lanes_[lane].recent_answers = 0;
  StopNeedlessCalls();
}

std::size_t Ledger::Room(const Lane& lane) const {
  if (!lane.workers) return kMessageItems;
  const auto window = static_cast<std::size_t>(2.0 * *lane.workers + lane.recent_answers);
  return window - std::min(window, lane.held.size());
}

std::vector<Item> Ledger::Take(std::size_t lane) {
  std::unique_lock lock(mutex_);
  Lane& own = lanes_[lane];
  lanes_wake_.wait(lock, [&] {
    return !failure_.ok() || !own.taking || (waiting_.empty() ? ended_ : Room(own) > 0);
  });
  std::vector<Item> items;
  if (!failure_.ok() || !own.taking) return items;
  for (std::size_t bytes = 0;
       !waiting_.empty() && Room(own) > 0 && bytes < kMessageBytes && items.size() < kMessageItems;
       waiting_.pop_front()) {
    const Item& item = items.emplace_back(std::move(waiting_.front()));
    own.held.emplace(item.index, item);
    bytes += item.bytes;
    waiting_bytes_ -= item.bytes;
  }
  source_wake_.notify_one();
  if (ended_ && waiting_.empty()) lanes_wake_.notify_all();
  return items;
}

bool Ledger::Settle(std::size_t lane, std::int64_t index) {
  const std::scoped_lock lock(mutex_);
  Lane& own = lanes_[lane];
  if (own.held.erase(index) == 0) return false;
  --unanswered_;
  failing_since_.reset();
  for (Lane& each : lanes_) each.tried = false;
  if (own.workers) {
    const absl::Time now = absl::Now();
    const absl::Duration gap = std::max(now - own.last_answer, absl::ZeroDuration());
    own.recent_answers = 1 + own.recent_answers * std::exp(-absl::FDivDuration(gap, kLookAhead));
    own.last_answer = now;
    lanes_wake_.notify_all();
  }
  StopNeedlessCalls();
  return true;
}

void Ledger::Post(Delivery delivery) {
  std::unique_lock lock(mutex_);
  deliveries_wake_.wait(lock,
                        [this] { return !failure_.ok() || deliveries_.size() <= lanes_.size(); });
  deliveries_.push_back(std::move(delivery));
  deliveries_wake_.notify_all();
}

void Ledger::StopTaking(std::size_t lane) {
  const std::scoped_lock lock(mutex_);
  lanes_[lane].taking = false;
  lanes_wake_.notify_all();
}

// The clock runs only while every lane has failed and none has a call that is being served.
bool Ledger::OutOfPatience() {
  const auto hopeful = [](const Lane& lane) { return lane.accepted || !lane.tried; };
  if (std::any_of(lanes_.begin(), lanes_.end(), hopeful)) return false;
  if (!failing_since_) failing_since_ = absl::Now();
  return absl::Now() - *failing_since_ >= retry_for_;
}

bool Ledger::GiveBack(std::size_t lane) {
  const std::scoped_lock lock(mutex_);
  Lane& own = lanes_[lane];
  const bool left_items = !own.held.empty();
  auto place = waiting_.begin();
  for (auto& [index, item] : own.held) {
    waiting_bytes_ += item.bytes;
    place = waiting_.insert(place, std::move(item)) + 1;
  }
  own.held.clear();
  own.accepted = false;
  lanes_wake_.notify_all();
  return left_items;
}

void Ledger::Release(std::size_t lane, const absl::Status& status) {
  const bool was_accepted = lanes_[lane].accepted;  // Only the lane's own thread changes it.
  const bool left_items = GiveBack(lane);
  std::unique_lock lock(mutex_);
  lanes_[lane].tried = !status.ok();
  // A server ends a stream that a slow source has left idle. The next item opens another.
  const bool was_idle = was_accepted && absl::IsDeadlineExceeded(status) &&
                        absl::StrContains(status.message(), "--stall-timeout");
  if (Complete() || was_idle || (status.ok() && !left_items && was_accepted)) return;
  if (absl::IsUnavailable(status) && !OutOfPatience()) return;
  lock.unlock();
  Fail(status.ok() ? absl::InternalError("the server ended the call with no answer") : status);
}

void Ledger::Leave(std::size_t lane) {
  const std::scoped_lock lock(mutex_);
  lanes_[lane].left = true;
  deliveries_wake_.notify_all();
}

std::optional<Ledger::Delivery> Ledger::NextDelivery() {
  std::unique_lock lock(mutex_);
  deliveries_wake_.wait(lock, [this] {
    return !deliveries_.empty() ||
           std::all_of(lanes_.begin(), lanes_.end(), [](const Lane& lane) { return lane.left; });
  });
  if (deliveries_.empty()) return std::nullopt;
  Delivery delivery = std::move(deliveries_.front());
  deliveries_.pop_front();
  deliveries_wake_.notify_all();
  return delivery;
}

void Ledger::Fail(const absl::Status& status) {
  const std::scoped_lock lock(mutex_);
  failure_.Update(status);
  for (Lane& lane : lanes_) lane.stop.request_stop();
  source_wake_.notify_all();
  lanes_wake_.notify_all();
  deliveries_wake_.notify_all();
}

absl::Status Ledger::outcome() {
  const std::scoped_lock lock(mutex_);
  return failure_;
}

void Ledger::StopNeedlessCalls() {
  if (!Complete()) return;
  for (Lane& lane : lanes_) {
    if (!lane.accepted) lane.stop.request_stop();
  }
  lanes_wake_.notify_all();
}

}  // namespace lacuna::client
