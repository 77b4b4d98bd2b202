// Lets calls in, watches over them, and drains them.

#ifndef LACUNA_SERVER_TRANSPORT_OPEN_CALLS_H_
#define LACUNA_SERVER_TRANSPORT_OPEN_CALLS_H_

#include <condition_variable>
#include <memory>
#include <mutex>
#include <stop_token>
#include <thread>
#include <unordered_map>
#include <vector>

#include "absl/time/time.h"
#include "server/transport/access.h"
#include "server/transport/reactor.h"

namespace lacuna::server {

// Owns each call until gRPC is done with it.
class OpenCalls {
 public:
  OpenCalls(Resources& resources, const Access& access) : resources_(resources), access_(access) {}

  // A call that is refused is never read, and gets no handler.
  RawReactor* Open(const char* method, HandlerFactory make_handler,
                   grpc::CallbackServerContext& context);

  // Refuses new calls, waits for the open ones, and ends those that outlast `patience`.
  void Drain(absl::Duration patience);

  int count() const;

 private:
  void Close(Reactor* reactor);
  std::vector<std::shared_ptr<Reactor>> List() const;
  void EndStalledCalls(const std::stop_token& stop);

  Resources& resources_;
  const Access& access_;
  mutable std::mutex mutex_;
  std::condition_variable emptied_;
  std::unordered_map<Reactor*, std::shared_ptr<Reactor>> calls_;
  bool draining_ = false;
  std::jthread watchdog_{[this](const std::stop_token& stop) { EndStalledCalls(stop); }};
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_OPEN_CALLS_H_
