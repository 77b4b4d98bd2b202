// The one gRPC reactor behind every call.

#ifndef LACUNA_SERVER_TRANSPORT_REACTOR_H_
#define LACUNA_SERVER_TRANSPORT_REACTOR_H_

#include <grpcpp/server_context.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/server_callback.h>

#include <chrono>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>

#include "server/transport/call.h"
#include "server/transport/intake.h"

namespace lacuna::server {

// On the wire every call is a stream of messages each way, so one reactor serves all shapes. It
// moves only bytes: workers parse and serialise.
using RawReactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

class Reactor final : public RawReactor, public Call, public std::enable_shared_from_this<Reactor> {
 public:
  struct Origin {
    const char* method = "";
    bool is_reported = true;  // To the observer.
    std::string name;  // The caller's, if it has one. Otherwise its connection stands for it.
  };

  // `on_done` runs when gRPC is done with the call. Jobs may keep it alive a little longer.
  Reactor(Resources& resources, Intake& intake, Origin origin, grpc::CallbackServerContext& context,
          std::function<void(Reactor*)> on_done);
  ~Reactor() override;  // Reports to the observer.

  void Start(std::unique_ptr<Handler> handler);

  // Ends the call if it has waited too long for its caller to send or to read.
  void EndIfStalled();

  Resources& resources() override { return resources_; }
  Account& memory() override { return *account_; }
  std::stop_token stop() const override { return stop_.get_token(); }
  void Schedule(Task task) override;
  void Read() override;
  void Send(Replies replies, std::function<void()> on_sent) override;
  void SendLatest(Replies replies) override;
  void Finish(absl::Status status, Replies last) override;
  void CountFailedItem(absl::StatusCode code) override;

 private:
  using Clock = std::chrono::steady_clock;

  struct Outgoing {
    std::string bytes;
    Reservation charge;
    std::function<void()> on_sent;
  };

  void OnReadDone(bool ok) override;
  void OnWriteDone(bool ok) override;
  void OnCancel() override;
  void OnDone() override;

  RawMessage TakeRaw() override;
  void BeginRead();
  absl::Status RunTimed(const Task& task, Workspace& workspace);
  absl::Status Abandoned() const;

  // These need the lock.
  bool MayBeSmall() const;
  void Enqueue(Replies replies);
  void Advance();

  Resources& resources_;
  Intake& intake_;
  Observer* const observer_;  // Null if the call is not reported.
  const std::function<void(Reactor*)> on_done_;
  const Clock::time_point arrival_ = Clock::now();
  const absl::Time deadline_;
  std::stop_source stop_;
  std::shared_ptr<Account> account_;
  grpc::ByteBuffer incoming_;  // gRPC's from Read to OnReadDone, then the handler's.
  Reservation incoming_charge_;

  std::mutex context_mutex_;
  grpc::CallbackServerContext* context_;  // Null once gRPC is done.

  std::mutex mutex_;  // For what follows. The handler is never called under it.
  std::deque<Outgoing> queue_;
  Replies latest_;
  Reservation latest_charge_;
  std::optional<Outgoing> writing_;
  grpc::ByteBuffer outgoing_;
  std::optional<absl::Status> status_;
  bool finished_ = false;  // Whether gRPC has been told.
  bool reading_ = false;
  bool has_read_ = false;
  bool large_message_ = false;               // Whether the last one received was.
  int jobs_ = 0;                             // Scheduled, and not yet over.
  std::optional<Clock::time_point> queued_;  // When the first job was scheduled.
  bool started_ = false;                     // Whether a job has.
  Clock::time_point write_start_;            // Of `writing_`.
  Clock::time_point last_event_ = arrival_;  // The end of a read, a write or a job.
  bool unread_ = false;                      // Whether it was ended for not being read.
  CallRecord record_;

  std::unique_ptr<Handler> handler_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_REACTOR_H_
