// Decides when the next message of each call may be read.

#ifndef LACUNA_SERVER_TRANSPORT_INTAKE_H_
#define LACUNA_SERVER_TRANSPORT_INTAKE_H_

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <list>
#include <mutex>
#include <stop_token>
#include <string>
#include <thread>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "absl/status/status.h"
#include "server/resources/resources.h"
#include "server/transport/socket_traffic.h"

namespace lacuna::server {

// Until a message is asked for, flow control holds it back at its sender. Once it is, gRPC takes it
// in whole and does not say how long it is. So only a few are asked for at a time, and only while
// those that have come leave room. A read whose connection has gone quiet stops counting among the
// few, so an idle caller holds nothing.
class Intake {
 public:
  struct Request {
    const Account* account = nullptr;  // Stands for the call.
    std::string peer;
    bool is_first = false;
    bool is_short = false;        // Whether the call's messages always are.
    std::function<void()> start;  // Keeps the account alive.
  };

  // What gRPC may buffer for each stream before it is read, and in all.
  static int WindowBytes(const ServerOptions& options);
  static std::int64_t QuotaBytes(const ServerOptions& options);

  explicit Intake(Resources& resources);

  // Starts the read now or later. It is UNAVAILABLE if too many calls are waiting already.
  absl::Status Ask(Request request);

  // For a read that has ended with a message of this size. It is UNAVAILABLE if that was let in as
  // a short one or had gone quiet, and there is no room for it.
  absl::Status Arrive(const Account& account, std::int64_t bytes);

  // For a call that reads no more.
  void Leave(const Account& account);

 private:
  using Clock = std::chrono::steady_clock;
  using Starts = std::vector<std::function<void()>>;

  enum class Standing : std::uint8_t { kShort, kFavoured, kOrdinary, kHeldBack };

  struct Read {
    const Account* account;
    std::string caller;
    std::string peer;
    bool is_first;
    bool has_room;  // Or else it was let in as a short one.
    Clock::time_point start;
  };

  // When a connection was last seen to flow.
  struct Flow {
    std::uint64_t received_bytes = 0;
    Clock::time_point seen;
  };

  // These need the lock.
  Standing StandingOf(const Request& request, std::int64_t received, std::int64_t by_others) const;
  Starts TakeReady();
  bool IsQuiet(const Read& read);

  void StartReady();
  void Watch(const std::stop_token& stop);

  Resources& resources_;
  const std::size_t places_;
  std::mutex mutex_;
  std::condition_variable_any blocked_;
  std::list<Request> waiting_;
  std::list<Read> reads_;
  std::unordered_set<std::string> modest_callers_;  // Whose latest messages were short.
  std::unordered_map<std::string, Flow> flows_;     // By peer.
  SocketTraffic traffic_;
  std::jthread watcher_{[this](const std::stop_token& stop) { Watch(stop); }};
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_INTAKE_H_
