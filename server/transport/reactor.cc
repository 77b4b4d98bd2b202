#include "server/transport/reactor.h"

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "absl/time/clock.h"
#include "core/runtime/turn.h"

namespace lacuna::server {
namespace {

constexpr std::size_t kMaxStatusText = 2000;  // Clients drop a status with over 8 KiB of metadata.
constexpr std::int64_t kTinyMessage = 1 << 13;
constexpr std::int64_t kLargeMessage = 1 << 19;

grpc::ByteBuffer ToByteBuffer(std::string bytes) {
  auto* owner = new std::string(std::move(bytes));
  const grpc::Slice slice(
      owner->data(), owner->size(), [](void* held) { delete static_cast<std::string*>(held); },
      owner);
  return {&slice, 1};
}

absl::Time DeadlineOf(const grpc::CallbackServerContext& context) {
  const std::chrono::system_clock::time_point deadline = context.deadline();
  return deadline == std::chrono::system_clock::time_point::max() ? absl::InfiniteFuture()
                                                                  : absl::FromChrono(deadline);
}

}  // namespace

Reactor::Reactor(Resources& resources, Intake& intake, Origin origin,
                 grpc::CallbackServerContext& context, std::function<void(Reactor*)> on_done)
    : resources_(resources),
      intake_(intake),
      observer_(origin.is_reported ? resources.observer : nullptr),
      on_done_(std::move(on_done)),
      deadline_(DeadlineOf(context)),
      context_(&context) {
  record_.method = origin.method;
  record_.peer = context.peer();
  record_.caller = std::move(origin.name);
  account_ = std::make_shared<Account>(
      resources.memory, record_.caller.empty() ? record_.peer : "name " + record_.caller,
      stop_.get_token());
  const auto& metadata = context.client_metadata();
  if (const auto id = metadata.find("x-request-id"); id != metadata.end()) {
    record_.request_id.assign(id->second.data(), id->second.size());
  }
}

Reactor::~Reactor() {
  handler_.reset();  // While all that it may use is still here.
  if (observer_ != nullptr) observer_->OnCall(record_);
}

void Reactor::Start(std::unique_ptr<Handler> handler) {
  handler_ = std::move(handler);
  Read();
}

void Reactor::EndIfStalled() {
  const absl::Duration patience = resources_.options.stall_timeout;
  const auto overdue = [patience](Clock::time_point since) {
    return absl::FromChrono(Clock::now() - since) > patience;
  };
  std::unique_lock lock(mutex_);
  if (writing_ && overdue(write_start_)) {
    // A status would only wait behind the reply that is not being read.
    unread_ = true;
    lock.unlock();
    const std::scoped_lock context_lock(context_mutex_);
    if (context_ != nullptr) context_->TryCancel();
  } else if (reading_ && !writing_ && jobs_ == 0 && overdue(last_event_)) {
    lock.unlock();
    Finish(
        absl::DeadlineExceededError(absl::StrCat(
            "the caller sent nothing for ", absl::FormatDuration(patience), " (--stall-timeout)")),
        {});
  }
}

void Reactor::Schedule(Task task) {
  if (stop_.stop_requested()) return;
  Scheduler::Job job{
      .run = [this, task = std::move(task)](Workspace& space) { return RunTimed(task, space); },
      .fail = [self = shared_from_this()](absl::Status why) { self->Finish(std::move(why), {}); },
      .stop = stop(),
      .caller = account_->caller()};
  account_->CountJobs(1);
  bool admitted = false;
  {
    const std::scoped_lock lock(mutex_);
    admitted = queued_.has_value();
    if (!admitted) queued_ = Clock::now();
    ++jobs_;
    job.may_be_small = MayBeSmall();
    job.may_overflow = handler_->has_one_task() && record_.received_bytes <= kTinyMessage;
  }
  if (admitted) {
    resources_.scheduler.Continue(std::move(job));
  } else if (absl::Status status = resources_.scheduler.Admit(std::move(job)); !status.ok()) {
    Finish(std::move(status), {});
  }
  if (stop_.stop_requested()) resources_.scheduler.DropStopped();
}

// A stream that only trickles stays small. A busy one soon has to wait for workers.
bool Reactor::MayBeSmall() const {
  constexpr int kSmallShare = 50;  // One part in so many of the call's life.
  return !large_message_ &&
         record_.work <
             absl::FromChrono(Scheduler::kTrialTime + (Clock::now() - arrival_) / kSmallShare);
}

absl::Status Reactor::RunTimed(const Task& task, Workspace& workspace) {
  const Clock::time_point start = Clock::now();
  {
    const std::scoped_lock lock(mutex_);
    if (!std::exchange(started_, true)) record_.queue_wait = absl::FromChrono(start - *queued_);
  }
  const Stopwatch stopwatch;
  absl::Status status = RunLimited(task, workspace);
  account_->CountJobs(-1);
  const absl::Duration work = stopwatch.elapsed();
  const std::scoped_lock lock(mutex_);
  --jobs_;
  last_event_ = Clock::now();
  record_.work += work;
  record_.queue_wait += absl::FromChrono(last_event_ - start) - work;
  return status;
}

RawMessage Reactor::TakeRaw() {
  const auto slices = std::make_shared<std::vector<grpc::Slice>>();
  if (!incoming_.Dump(slices.get()).ok()) slices->clear();
  incoming_.Clear();
  RawMessage raw{.pieces = {}, .owner = slices, .charge = std::move(incoming_charge_)};
  for (const grpc::Slice& slice : *slices)
    raw.pieces.emplace_back(reinterpret_cast<const char*>(slice.begin()), slice.size());
  return raw;
}

void Reactor::Read() {
  if (stop_.stop_requested()) return;
  absl::Status status = intake_.Ask({.account = account_.get(),
                                     .peer = record_.peer,
                                     .is_first = !std::exchange(has_read_, true),
                                     .is_short = handler_->has_short_messages(),
                                     .start = [self = shared_from_this()] { self->BeginRead(); }});
  if (!status.ok()) Finish(std::move(status), {});
}

void Reactor::BeginRead() {
  std::unique_lock lock(mutex_);
  if (status_) {
    lock.unlock();
    return intake_.Leave(*account_);
  }
  reading_ = true;
  last_event_ = Clock::now();
  StartRead(&incoming_);
}

void Reactor::CountFailedItem(absl::StatusCode code) {
  if (observer_ != nullptr) observer_->OnFailedItem(record_.method, code);
  const std::scoped_lock lock(mutex_);
  ++record_.failed_items;
}

void Reactor::Send(Replies replies, std::function<void()> on_sent) {
  const std::scoped_lock lock(mutex_);
  if (status_ || replies.empty()) return;
  Enqueue(std::move(replies));
  queue_.back().on_sent = std::move(on_sent);
  Advance();
}

void Reactor::SendLatest(Replies replies) {
  const std::scoped_lock lock(mutex_);
  if (status_) return;
  std::int64_t bytes = 0;
  for (const std::string& reply : replies) bytes += std::ssize(reply);
  latest_charge_ = account_->Charge(bytes, Use::kUnsent);
  latest_.swap(replies);
  Advance();
}

void Reactor::Finish(absl::Status status, Replies last) {
  const std::shared_ptr<Reactor> self = shared_from_this();  // gRPC may be done before we return.
  const bool failed = !status.ok();
  {
    const std::scoped_lock lock(mutex_);
    if (status_) return;
    record_.code = status.code();
    status_ = std::move(status);
    latest_.clear();
    latest_charge_ = {};
    Enqueue(std::move(last));
    Advance();
  }
  if (failed) {
    stop_.request_stop();
    resources_.scheduler.DropStopped();
  }
}

void Reactor::OnReadDone(bool ok) {
  const auto bytes = static_cast<std::int64_t>(ok ? incoming_.Length() : 0);
  {
    const std::scoped_lock lock(mutex_);
    reading_ = false;
    large_message_ = bytes > kLargeMessage;
    last_event_ = Clock::now();
    record_.received_bytes += bytes;
  }
  if (!ok) {
    intake_.Leave(*account_);
    // A broken stream ends its reads too, and must not pass for one that was sent in full.
    if (context_->IsCancelled()) OnCancel();
    handler_->OnEndOfMessages();
    return;
  }
  incoming_charge_ = account_->Charge(bytes, Use::kReceived);
  if (absl::Status status = intake_.Arrive(*account_, bytes); !status.ok()) {
    TakeRaw();
    Finish(std::move(status), {});
    return;
  }
  handler_->OnMessage();
}

void Reactor::OnWriteDone(bool ok) {
  if (!ok) OnCancel();
  std::function<void()> on_sent;
  {
    const std::scoped_lock lock(mutex_);
    on_sent = std::move(writing_->on_sent);
    writing_.reset();
    outgoing_.Clear();
    last_event_ = Clock::now();
    if (!ok) {
      queue_.clear();
      if (status_->ok()) record_.code = Abandoned().code();
    }
    Advance();
  }
  if (ok && on_sent) on_sent();
}

// gRPC reports a passed deadline as a cancel, and the caller's clock may ring a little before ours.
absl::Status Reactor::Abandoned() const {
  return absl::Now() + absl::Milliseconds(5) >= deadline_
             ? absl::DeadlineExceededError("the deadline has passed")
             : absl::CancelledError("the call was cancelled");
}

void Reactor::OnCancel() { Finish(Abandoned(), {}); }

void Reactor::OnDone() {
  intake_.Leave(*account_);
  {
    const std::scoped_lock lock(context_mutex_, mutex_);
    context_ = nullptr;
    const Clock::time_point now = Clock::now();
    record_.duration = absl::FromChrono(now - arrival_);
    if (queued_ && !started_) record_.queue_wait = absl::FromChrono(now - *queued_);
    if (unread_) record_.code = absl::StatusCode::kDeadlineExceeded;
  }
  const std::function<void(Reactor*)> on_done = on_done_;  // It may destroy this.
  on_done(this);
}

void Reactor::Enqueue(Replies replies) {
  for (std::string& bytes : replies) {
    Reservation charge = account_->Charge(std::ssize(bytes), Use::kUnsent);
    queue_.push_back({.bytes = std::move(bytes), .charge = std::move(charge), .on_sent = {}});
  }
}

// Starts the next write or the finish. Nothing else does either, so there is never more than one
// write in flight, and exactly one finish, after the last write.
void Reactor::Advance() {
  if (writing_ || finished_) return;
  if (queue_.empty()) {
    latest_charge_ = {};
    Enqueue(std::exchange(latest_, {}));
  }
  if (queue_.empty()) {
    finished_ = status_.has_value();
    if (!finished_) return;
    RawReactor::Finish({static_cast<grpc::StatusCode>(status_->code()),
                        std::string(status_->message().substr(0, kMaxStatusText))});
    return;
  }
  writing_ = std::move(queue_.front());
  queue_.pop_front();
  write_start_ = Clock::now();
  record_.sent_bytes += std::ssize(writing_->bytes);
  outgoing_ = ToByteBuffer(std::move(writing_->bytes));
  finished_ = queue_.empty() && status_ && status_->ok();
  if (finished_) {
    StartWriteAndFinish(&outgoing_, {}, grpc::Status::OK);
  } else {
    StartWrite(&outgoing_);
  }
}

}  // namespace lacuna::server
