// The items of a batch, from its source until a replica has answered them.

#ifndef LACUNA_CLIENT_LEDGER_H_
#define LACUNA_CLIENT_LEDGER_H_

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <vector>

#include "client/connection.h"

namespace lacuna::client {

struct Item {
  std::int64_t index = 0;
  std::shared_ptr<const v1::Array> input;
  SharedBytes attachment;  // The input's entries, if they travel in chunks.
  std::size_t bytes = 0;
};

// An item is always in one place: waiting, or out with one lane, which makes one call at a time. A
// lane gives back what its call left unanswered only when that call is over, so no item is answered
// twice. Safe to use from many threads.
class Ledger {
 public:
  using Delivery = std::function<void()>;  // Passes some answers to the sink.

  Ledger(std::size_t lanes, absl::Duration retry_for) : retry_for_(retry_for), lanes_(lanes) {}

  // For the source. Push waits for room, and returns false once the batch has failed.
  bool Push(Item item);
  void EndSource();

  // For a lane. Waits for a reason to call; returns false when there will be none.
  bool AwaitWork();
  // Stops the lane's call if the batch fails, or is complete before that call was accepted.
  std::stop_token stop(std::size_t lane) const { return lanes_[lane].stop.get_token(); }
  // The set-up was accepted. With `workers`, the lane takes only what will keep that many busy.
  void Accept(std::size_t lane, std::optional<int> workers);
  // Waits for a message's worth of items. Returns none when the call should send no more.
  std::vector<Item> Take(std::size_t lane);
  // Returns false if the lane does not hold the item.
  bool Settle(std::size_t lane, std::int64_t index);
  // Waits for room, so that a slow sink slows the servers.
  void Post(Delivery delivery);
  void StopTaking(std::size_t lane);
  // The lane's call is over. Returns whether it left any item unanswered.
  bool GiveBack(std::size_t lane);
  // Likewise, and fails the batch unless it is worth going on.
  void Release(std::size_t lane, const absl::Status& status);
  void Leave(std::size_t lane);

  // For the caller. Returns nothing once every lane has left.
  std::optional<Delivery> NextDelivery();
  void Fail(const absl::Status& status);
  absl::Status outcome();

 private:
  struct Lane {
    std::stop_source stop;
    std::map<std::int64_t, Item> held;
    bool accepted = false;
    bool taking = false;
    bool tried = false;  // Since the last answer of any lane.
    bool left = false;
    std::optional<int> workers;
    double recent_answers = 0;  // A count that fades.
    absl::Time last_answer;
  };

  // These need the lock.
  bool Complete() const { return ended_ && unanswered_ == 0 && ever_accepted_; }
  std::size_t Room(const Lane& lane) const;
  bool OutOfPatience();
  void StopNeedlessCalls();

  const absl::Duration retry_for_;
  std::mutex mutex_;
  std::condition_variable source_wake_;
  std::condition_variable lanes_wake_;
  std::condition_variable deliveries_wake_;
  std::vector<Lane> lanes_;
  std::deque<Item> waiting_;
  std::size_t waiting_bytes_ = 0;
  std::int64_t unanswered_ = 0;
  std::deque<Delivery> deliveries_;
  bool ended_ = false;
  bool ever_accepted_ = false;
  std::optional<absl::Time> failing_since_;
  absl::Status failure_;
};

}  // namespace lacuna::client

#endif  // LACUNA_CLIENT_LEDGER_H_
