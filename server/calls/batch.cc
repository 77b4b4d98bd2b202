#include "server/calls/batch.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace lacuna::server {
namespace {

// Long enough to make a job's overhead small, and short enough that other calls barely wait.
constexpr std::chrono::milliseconds kJobTime{4};
constexpr Index kMaxGroup = 64;
// Of inputs that wait for a job, of one job's answers, and of replies that wait for the reader.
constexpr Index kBufferBytes = 4 << 20;
constexpr Index kHeldPart = 32;  // Of the budget, beyond which a stream reads no further ahead.

}  // namespace

BatchHandler::BatchHandler(Call& call, const char* input_name)
    : call_(call), input_name_(input_name), arrays_(call) {}

void BatchHandler::OnMessage() {
  call_.Schedule([this](Workspace& workspace) {
    LACUNA_RETURN_IF_ERROR(ReadMessage(workspace));
    const std::scoped_lock lock(mutex_);
    reading_ = false;
    Advance();
    return absl::OkStatus();
  });
}

void BatchHandler::OnEndOfMessages() {
  if (!model_) {
    call_.Finish(Invalid("the stream ended without a setup"), {});
    return;
  }
  const std::scoped_lock lock(mutex_);
  ended_ = true;
  Advance();
}

absl::Status BatchHandler::AddItems(const google::protobuf::RepeatedPtrField<v1::BatchItem>& items,
                                    const std::shared_ptr<const void>& message,
                                    Workspace& workspace) {
  if (!items.empty() && !model_) return Invalid("items came before the setup, but must follow it");
  std::vector<BatchInput> inputs;
  inputs.reserve(items.size());
  for (const v1::BatchItem& item : items) {
    BatchInput& input = inputs.emplace_back();
    input.index = item.has_index() ? item.index() : position_;
    ++position_;
    absl::StatusOr<InputArray> array = arrays_.Read(input_name_, item.input());
    input.status = array.status();
    if (!array.ok()) continue;
    LACUNA_ASSIGN_OR_RETURN(input.built, ModelFor(array->field(), workspace));
    input.array = *std::move(array);
    input.message = message;
  }
  const std::scoped_lock lock(mutex_);
  for (BatchInput& input : inputs) {
    ++held_items_;
    held_bytes_ += std::ssize(input.array.bytes);
    waiting_.push_back(std::move(input));
  }
  return absl::OkStatus();
}

absl::StatusOr<const BuiltModel*> BatchHandler::ModelFor(Field field, Workspace& workspace) {
  ModelLease& lease = leases_[Width(field) - 1];
  if (lease.built) return lease.built.get();
  // A group's answers exist together, and then once more as replies.
  const auto cost = [this](const ModelOutline& outline) {
    return WorkBytes(outline) +
           2 * std::min<double>(kBufferBytes, (kMaxGroup - 1) * AnswerBytes(outline));
  };
  LACUNA_ASSIGN_OR_RETURN(lease, model_->Acquire(field, cost, call_, workspace));
  lease.reservation = {};
  const std::scoped_lock lock(mutex_);
  job_bytes_ = std::max(job_bytes_, cost(lease.built->model.outline));
  return lease.built.get();
}

// One job may wait for its memory. Others run beside it only while they leave half the memory free.
absl::StatusOr<std::optional<Reservation>> BatchHandler::ReserveLane() {
  std::unique_lock lock(mutex_);
  const double bytes = job_bytes_;
  if (working_ > 0) {
    std::optional<Reservation> memory = call_.memory().ReserveIfAmple(bytes);
    cramped_ = !memory;
    if (memory) ++working_;
    if (!memory) --jobs_;
    return memory;
  }
  ++working_;
  lock.unlock();
  return call_.memory().Reserve("this request", bytes);
}

std::vector<BatchInput> BatchHandler::TakeGroup() {
  const std::scoped_lock lock(mutex_);
  std::vector<BatchInput> group;
  if (waiting_.empty()) return group;
  const BuiltModel* built = waiting_.front().built;
  Index size = kMaxGroup;
  if (built != nullptr) {
    const Index lanes = call_.resources().options.workers;
    const Index share = (std::ssize(waiting_) + lanes - 1) / lanes;
    const auto room = static_cast<Index>(kBufferBytes / (1 + AnswerBytes(built->model.outline)));
    size = std::clamp<Index>(std::min(share, room), 1, kMaxGroup);
  }
  while (std::ssize(group) < size && !waiting_.empty() && waiting_.front().built == built) {
    group.push_back(std::move(waiting_.front()));
    waiting_.pop_front();
  }
  return group;
}

absl::Status BatchHandler::Work(Workspace& workspace) {
  LACUNA_ASSIGN_OR_RETURN(std::optional<Reservation> memory, ReserveLane());
  if (!memory) return absl::OkStatus();
  std::vector<BatchInput> group = TakeGroup();
  Outcome outcome;
  if (!group.empty() && group.front().status.ok()) {
    outcome = Answer(group, Clock::now() + kJobTime, workspace);
  } else {
    for (const BatchInput& input : group) outcome.replies.push_back(Refusal(input).front());
    outcome.count = std::ssize(group);
  }
  Index reply_bytes = 0;
  for (const std::string& reply : outcome.replies) reply_bytes += std::ssize(reply);

  const std::scoped_lock lock(mutex_);
  const auto rest = group.begin() + outcome.count;
  for (auto input = group.begin(); input != rest; ++input) {
    held_bytes_ -= std::ssize(input->array.bytes);
  }
  held_items_ -= outcome.count;
  waiting_.insert(waiting_.begin(), std::move_iterator(rest), std::move_iterator(group.end()));
  unsent_bytes_ += reply_bytes;
  call_.Send(std::move(outcome.replies), [this, reply_bytes] {
    const std::scoped_lock sent_lock(mutex_);
    unsent_bytes_ -= reply_bytes;
    Advance();
  });
  group.clear();
  memory.reset();
  --jobs_;
  --working_;
  cramped_ = false;
  Advance();
  return absl::OkStatus();
}

// Starts whatever can start. The caller holds the lock.
void BatchHandler::Advance() {
  const Index lanes = cramped_ ? 1 : call_.resources().options.workers;
  const bool has_room = held_bytes_ <= call_.resources().memory.limit() / kHeldPart;
  const bool hungry =
      has_room &&
      (held_items_ <= lanes || (held_items_ < 4 * lanes * kMaxGroup && held_bytes_ < kBufferBytes));
  if (hungry && !reading_ && !ended_) {
    reading_ = true;
    call_.Read();
  }
  while (jobs_ < std::min(lanes, held_items_) && !waiting_.empty() &&
         unsent_bytes_ < kBufferBytes) {
    ++jobs_;
    call_.Schedule([this](Workspace& workspace) { return Work(workspace); });
  }
  if (ended_ && held_items_ == 0) {
    // Given back first, because the client may call again as soon as it sees the end.
    for (ModelLease& lease : leases_) lease.uncached = {};
    call_.Finish(arrays_.CheckAllUsed(), {});
  }
}

}  // namespace lacuna::server
