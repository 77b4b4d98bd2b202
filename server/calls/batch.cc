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

}  // namespace

BatchHandler::BatchHandler(Call& call, const char* input_name)
    : call_(call), input_name_(input_name), arrays_(call.resources()) {}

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
  Resources& resources = call_.resources();
  const auto cost = [this](const ModelOutline& outline) { return WorkBytes(outline); };
  LACUNA_ASSIGN_OR_RETURN(lease, model_->Acquire(field, cost, resources, workspace, call_.stop()));

  // The lease covers one job. Others may run beside it while they leave half the memory free.
  const double bytes = WorkBytes(lease.built->model.outline);
  int lanes = 1;
  while (lanes < resources.options.workers &&
         resources.memory.used() + bytes <= 0.5 * resources.options.max_memory_bytes) {
    lane_memory_.push_back(resources.memory.Charge(static_cast<std::int64_t>(bytes)));
    ++lanes;
  }
  const std::scoped_lock lock(mutex_);
  lanes_ = lanes_ == 0 ? lanes : std::min(lanes_, lanes);
  return lease.built.get();
}

std::vector<BatchInput> BatchHandler::TakeGroup() {
  const std::scoped_lock lock(mutex_);
  std::vector<BatchInput> group;
  if (waiting_.empty()) return group;
  const BuiltModel* built = waiting_.front().built;
  Index size = kMaxGroup;
  if (built != nullptr) {
    const Index share = (std::ssize(waiting_) + lanes_ - 1) / lanes_;
    const auto room = static_cast<Index>(kBufferBytes / (1 + AnswerBytes(built->model.outline)));
    size = std::clamp<Index>(std::min(share, room), 1, kMaxGroup);
  }
  while (std::ssize(group) < size && !waiting_.empty() && waiting_.front().built == built) {
    group.push_back(std::move(waiting_.front()));
    waiting_.pop_front();
  }
  return group;
}

void BatchHandler::Work(Workspace& workspace) {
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
  --jobs_;
  Advance();
}

// Starts whatever can start. The caller holds the lock.
void BatchHandler::Advance() {
  const Index lanes = std::max(lanes_, 1);
  const bool hungry =
      held_items_ <= lanes || (held_items_ < 4 * lanes * kMaxGroup && held_bytes_ < kBufferBytes);
  if (hungry && !reading_ && !ended_) {
    reading_ = true;
    call_.Read();
  }
  while (jobs_ < std::min(lanes, held_items_) && !waiting_.empty() &&
         unsent_bytes_ < kBufferBytes) {
    ++jobs_;
    call_.Schedule([this](Workspace& workspace) {
      Work(workspace);
      return absl::OkStatus();
    });
  }
  if (ended_ && held_items_ == 0) {
    // Given back first, because the client may call again as soon as it sees the end.
    for (ModelLease& lease : leases_) lease.reservation.Release();
    lane_memory_.clear();
    call_.Finish(arrays_.CheckAllUsed(), {});
  }
}

}  // namespace lacuna::server
