// The one gRPC reactor behind every call.

#ifndef LACUNA_SERVER_REACTOR_H_
#define LACUNA_SERVER_REACTOR_H_

#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/server_callback.h>

#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <stop_token>
#include <unordered_map>

#include "absl/time/time.h"
#include "server/call.h"

namespace lacuna::server {

// On the wire every call is a stream of messages each way, so one reactor serves all shapes. It
// moves only bytes: workers parse and serialise.
using RawReactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

class Reactor;

// Owns each call until gRPC is done with it.
class OpenCalls {
 public:
  explicit OpenCalls(Resources& resources) : resources_(resources) {}

  RawReactor* Open(HandlerFactory make_handler);

  // Refuses new calls, waits for the open ones, and ends those that outlast `patience`.
  void Drain(absl::Duration patience);

 private:
  friend class Reactor;
  void Close(Reactor* reactor);

  Resources& resources_;
  std::mutex mutex_;
  std::condition_variable emptied_;
  std::unordered_map<Reactor*, std::shared_ptr<Reactor>> calls_;
  bool draining_ = false;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_REACTOR_H_
