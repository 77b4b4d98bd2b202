#include "server/reactor.h"

#include <grpcpp/support/proto_buffer_reader.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace lacuna::server {
namespace {

absl::Status ShuttingDown() { return absl::UnavailableError("the server is shutting down"); }

grpc::ByteBuffer ToByteBuffer(std::string bytes) {
  auto* owner = new std::string(std::move(bytes));
  const grpc::Slice slice(
      owner->data(), owner->size(), [](void* held) { delete static_cast<std::string*>(held); },
      owner);
  return {&slice, 1};
}

}  // namespace

class Reactor final : public RawReactor, public Call, public std::enable_shared_from_this<Reactor> {
 public:
  explicit Reactor(OpenCalls& owner) : owner_(owner), resources_(owner.resources_) {}

  void Start(HandlerFactory make_handler) {
    handler_ = make_handler(*this);
    Read();
  }

  Resources& resources() override { return resources_; }
  std::stop_token stop() const override { return stop_.get_token(); }

  void Schedule(Task task) override {
    if (stop_.stop_requested()) return;
    Scheduler::Job job{
        .run = std::move(task),
        .fail = [self = shared_from_this()](absl::Status why) { self->Finish(std::move(why), {}); },
        .stop = stop()};
    if (admitted_.exchange(true)) {
      resources_.scheduler.Continue(std::move(job));
    } else if (absl::Status status = resources_.scheduler.Admit(std::move(job)); !status.ok()) {
      Finish(std::move(status), {});
    }
    if (stop_.stop_requested()) resources_.scheduler.DropStopped();
  }

  absl::Status Take(google::protobuf::MessageLite& message) override {
    grpc::ByteBuffer bytes;
    bytes.Swap(&incoming_);
    incoming_charge_.Release();
    grpc::ProtoBufferReader reader(&bytes);
    if (reader.status().ok() && message.ParseFromZeroCopyStream(&reader)) return absl::OkStatus();
    return Invalid("the request is not a valid ", message.GetTypeName());
  }

  void Read() override {
    const std::scoped_lock lock(mutex_);
    if (!status_) StartRead(&incoming_);
  }

  void Send(Replies replies, std::function<void()> on_sent) override {
    const std::scoped_lock lock(mutex_);
    if (status_ || replies.empty()) return;
    Enqueue(std::move(replies));
    queue_.back().on_sent = std::move(on_sent);
    Advance();
  }

  void SendLatest(Replies replies) override {
    const std::scoped_lock lock(mutex_);
    if (status_) return;
    latest_.swap(replies);
    Advance();
  }

  void Finish(absl::Status status, Replies last) override {
    const bool failed = !status.ok();
    {
      const std::scoped_lock lock(mutex_);
      if (status_) return;
      status_ = std::move(status);
      latest_.clear();
      Enqueue(std::move(last));
      Advance();
    }
    if (failed) {
      stop_.request_stop();
      resources_.scheduler.DropStopped();
    }
  }

 private:
  struct Outgoing {
    std::string bytes;
    Reservation charge;
    std::function<void()> on_sent;
  };

  void OnReadDone(bool ok) override {
    if (!ok) {
      handler_->OnEndOfMessages();
      return;
    }
    incoming_charge_ = resources_.memory.Charge(static_cast<std::int64_t>(incoming_.Length()));
    handler_->OnMessage();
  }

  void OnWriteDone(bool ok) override {
    if (!ok) OnCancel();
    std::function<void()> on_sent;
    {
      const std::scoped_lock lock(mutex_);
      on_sent = std::move(writing_->on_sent);
      writing_.reset();
      outgoing_.Clear();
      if (!ok) queue_.clear();
      Advance();
    }
    if (ok && on_sent) on_sent();
  }

  // gRPC reports a passed deadline this way too.
  void OnCancel() override { Finish(absl::CancelledError("the call was cancelled"), {}); }

  void OnDone() override { owner_.Close(this); }

  void Enqueue(Replies replies) {
    for (std::string& bytes : replies) {
      Reservation charge = resources_.memory.Charge(std::ssize(bytes));
      queue_.push_back({.bytes = std::move(bytes), .charge = std::move(charge), .on_sent = {}});
    }
  }

  // Starts the next write or the finish. Nothing else does either, so there is never more than one
  // write in flight, and exactly one finish, after the last write.
  void Advance() {
    if (writing_ || finished_) return;
    if (queue_.empty()) Enqueue(std::exchange(latest_, {}));
    if (queue_.empty()) {
      finished_ = status_.has_value();
      if (finished_) RawReactor::Finish(FinalStatus());
      return;
    }
    writing_ = std::move(queue_.front());
    queue_.pop_front();
    outgoing_ = ToByteBuffer(std::move(writing_->bytes));
    finished_ = queue_.empty() && status_ && status_->ok();
    if (finished_) {
      StartWriteAndFinish(&outgoing_, {}, grpc::Status::OK);
    } else {
      StartWrite(&outgoing_);
    }
  }

  grpc::Status FinalStatus() const {
    constexpr std::size_t kMaxMessage = 2000;  // Clients drop a status with over 8 KiB of metadata.
    return {static_cast<grpc::StatusCode>(status_->code()),
            std::string(status_->message().substr(0, kMaxMessage))};
  }

  OpenCalls& owner_;
  Resources& resources_;
  std::stop_source stop_;
  std::atomic<bool> admitted_ = false;
  grpc::ByteBuffer incoming_;  // gRPC's from Read to OnReadDone, then the handler's.
  Reservation incoming_charge_;

  std::mutex mutex_;  // For what follows. The handler is never called under it.
  std::deque<Outgoing> queue_;
  Replies latest_;
  std::optional<Outgoing> writing_;
  grpc::ByteBuffer outgoing_;
  std::optional<absl::Status> status_;
  bool finished_ = false;  // Whether gRPC has been told.

  std::unique_ptr<Handler> handler_;
};

RawReactor* OpenCalls::Open(HandlerFactory make_handler) {
  const auto reactor = std::make_shared<Reactor>(*this);
  bool refused = false;
  {
    const std::scoped_lock lock(mutex_);
    calls_.emplace(reactor.get(), reactor);
    refused = draining_;
  }
  if (refused) {
    reactor->Finish(ShuttingDown(), {});
  } else {
    reactor->Start(make_handler);
  }
  return reactor.get();
}

void OpenCalls::Close(Reactor* reactor) {
  // Destroyed under the lock, so that a drained server has no call left that refers to it.
  const std::scoped_lock lock(mutex_);
  calls_.erase(reactor);
  if (calls_.empty()) emptied_.notify_all();
}

void OpenCalls::Drain(absl::Duration patience) {
  std::vector<std::shared_ptr<Reactor>> remaining;
  {
    std::unique_lock lock(mutex_);
    draining_ = true;
    emptied_.wait_for(lock, absl::ToChronoMicroseconds(patience),
                      [this] { return calls_.empty(); });
    for (const auto& [key, call] : calls_) remaining.push_back(call);
  }
  for (const auto& call : remaining) call->Finish(ShuttingDown(), {});
}

}  // namespace lacuna::server
