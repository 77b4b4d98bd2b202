// One call as its handler sees it, whatever its shape, with nothing of gRPC in sight.

#ifndef LACUNA_SERVER_TRANSPORT_CALL_H_
#define LACUNA_SERVER_TRANSPORT_CALL_H_

#include <algorithm>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/runtime/status.h"
#include "core/runtime/workspace.h"
#include "google/protobuf/message.h"
#include "server/resources/resources.h"
#include "server/transport/raw_message.h"

namespace lacuna::server {

// Serialised messages, which go out together and in order.
using Replies = std::vector<std::string>;

inline Replies Reply(const google::protobuf::MessageLite& message) {
  Replies replies;
  replies.push_back(message.SerializeAsString());
  return replies;
}

// Any thread may use a call, and nothing here waits for the client. Once the call is finished or
// cancelled, reading, sending and scheduling do nothing.
class Call {
 public:
  // An error, or an exception, finishes the call.
  using Task = std::function<absl::Status(Workspace&)>;

  virtual ~Call() = default;

  virtual Resources& resources() = 0;

  virtual Account& memory() = 0;

  // A request's time limit, within the server's.
  absl::Duration CapTime(absl::Duration limit) {
    return std::min(limit, resources().options.max_solve_time);
  }

  // A task is ended with an error once it has run for the server's longest time. Work that stops by
  // itself calls this after its set-up, to be left to do so. It returns what is left of the limit,
  // which the work may use up once for each of its `stages`.
  absl::Duration BeginLimitedWork(absl::Duration limit, int stages = 1);

  // Requested when the call fails, is cancelled or passes its deadline.
  virtual std::stop_token stop() const = 0;

  // Runs `task` on a worker, keeping the call and its handler alive. The first task of a call has
  // to be admitted: a full queue finishes the call.
  virtual void Schedule(Task task) = 0;

  // Parses the message that the handler was told of. It may wait for memory: keep the result as
  // long as the message. One that is kept after its answer counts as work, and not as received.
  absl::StatusOr<Reservation> Take(google::protobuf::Message& message, Use use = Use::kReceived);

  // The same on one of gRPC's threads, for a request that has no reason to be long.
  absl::Status TakeAtOnce(google::protobuf::Message& message);

  // Asks for the next message, after the last was taken. The first comes unasked.
  virtual void Read() = 0;

  // `on_sent` runs, on one of gRPC's threads, when the last of the replies has left.
  virtual void Send(Replies replies, std::function<void()> on_sent) = 0;

  // For progress: replaces what an earlier SendLatest has not yet begun to send.
  virtual void SendLatest(Replies replies) = 0;

  // Sends what was given to Send, then `last`, then the status. Only the first Finish counts.
  virtual void Finish(absl::Status status, Replies last) = 0;

  virtual void CountFailedItem(absl::StatusCode code) = 0;

 protected:
  virtual RawMessage TakeRaw() = 0;

  // Runs a task until it ends, is stopped, or runs out of time.
  absl::Status RunLimited(const Task& task, Workspace& workspace);
};

// Refuses, before the work, an answer too large for a unary call, and points to the streaming one.
// Work that could never fit in memory passes, so as to be refused for that.
inline absl::Status CheckUnaryAnswer(double answer_bytes, double work_bytes, const char* streaming,
                                     Call& call) {
  const ServerOptions& options = call.resources().options;
  if (answer_bytes <= options.max_message_bytes || work_bytes > options.max_memory_bytes) {
    return absl::OkStatus();
  }
  return absl::ResourceExhaustedError(absl::StrCat(
      "the answer would take ", BytesText(answer_bytes), ", but a message can take ",
      BytesText(options.max_message_bytes), " (--max-message); call ", streaming, " instead"));
}

// Serves one call, which owns it. It is told of events on gRPC's threads, where it must not
// compute.
class Handler {
 public:
  virtual ~Handler() = default;

  virtual void OnMessage() = 0;
  virtual void OnEndOfMessages() = 0;

  // Whether its first task is also its last.
  virtual bool has_one_task() const { return false; }
  // Whether it takes its messages at once. They are then read even while memory is short.
  virtual bool has_short_messages() const { return false; }
};

using HandlerFactory = std::unique_ptr<Handler> (*)(Call& call);

// The handler of a unary or server-streaming call. `serve` runs on a worker. It may send progress,
// and returns the replies that end the call.
template <typename Request>
class SingleRequestHandler final : public Handler {
 public:
  using Serve = absl::StatusOr<Replies> (*)(const Request& request, Call& call, Workspace&);

  SingleRequestHandler(Call& call, Serve serve) : call_(call), serve_(serve) {}

  void OnMessage() override {
    call_.Schedule([this](Workspace& workspace) -> absl::Status {
      Request request;
      LACUNA_ASSIGN_OR_RETURN(const Reservation parsed, call_.Take(request));
      LACUNA_ASSIGN_OR_RETURN(Replies replies, serve_(request, call_, workspace));
      call_.Finish(absl::OkStatus(), std::move(replies));
      return absl::OkStatus();
    });
  }

  void OnEndOfMessages() override { call_.Finish(Invalid("the call has no request"), {}); }

  bool has_one_task() const override { return true; }

 private:
  Call& call_;
  Serve serve_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_CALL_H_
