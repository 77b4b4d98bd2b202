// Runs a stream of items through one model, on every core, in flat memory.

#ifndef LACUNA_SERVER_CALLS_BATCH_H_
#define LACUNA_SERVER_CALLS_BATCH_H_

#include <array>
#include <chrono>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "lacuna/v1/batch.pb.h"
#include "server/translate/array_reader.h"
#include "server/translate/array_writer.h"
#include "server/translate/model_request.h"
#include "server/transport/call.h"

namespace lacuna::server {

// One input of a batch, ready for the engine.
struct BatchInput {
  std::int64_t index = 0;
  absl::Status status;  // If this is an error, there is no more.
  const BuiltModel* built = nullptr;
  InputArray array;
  std::shared_ptr<const void> message;  // That `array` may point into.
};

// Messages are read one at a time, and only while few items are waiting. Items are taken in short
// jobs, and only while few replies are waiting. So a slow reader slows the writer down, and no
// worker waits for either. Only a running job holds memory to work in, so an idle stream holds
// none.
class BatchHandler : public Handler {
 public:
  void OnMessage() final;
  void OnEndOfMessages() final;

 protected:
  using Clock = std::chrono::steady_clock;

  // What a job made of the inputs that it was offered.
  struct Outcome {
    Index count = 0;  // Answered, from the front: at least one. The rest are offered again.
    Replies replies;
  };

  BatchHandler(Call& call, const char* input_name);

  Call& call() const { return call_; }

  // Takes the next message, and passes it to Accept.
  virtual absl::Status ReadMessage(Workspace& workspace) = 0;

  // The memory that one item takes, and that its answer takes.
  virtual double WorkBytes(const ModelOutline& outline) const = 0;
  virtual double AnswerBytes(const ModelOutline& outline) const = 0;

  // Runs on several workers at once. All inputs have the same model, and none is an error. It
  // should return soon after `until`.
  virtual Outcome Answer(std::span<const BatchInput> inputs, Clock::time_point until,
                         Workspace& workspace) = 0;

  // The reply that says that one item failed.
  virtual Replies Refusal(const BatchInput& input) const = 0;

  // `read_setup(setup, arrays)` returns the model of a set-up, which stays alive for the call.
  template <typename Request, typename ReadSetup>
  absl::Status Accept(ReadSetup read_setup, Workspace& workspace) {
    struct Held {
      Request request;
      Reservation memory;
    };
    const auto held = std::make_shared<Held>();
    Request* request = &held->request;
    // The set-up stays for the whole call.
    LACUNA_ASSIGN_OR_RETURN(held->memory,
                            call_.Take(*request, model_ ? Use::kReceived : Use::kWork));
    for (const v1::Chunk& chunk : request->chunks())
      LACUNA_RETURN_IF_ERROR(arrays_.AddChunk(chunk));
    request->mutable_chunks()->DeleteSubrange(0, request->chunks_size());
    if (request->has_setup()) {
      if (model_) return Invalid("setup came twice, but must come once");
      LACUNA_ASSIGN_OR_RETURN(model_, read_setup(request->setup(), arrays_));
      setup_message_ = held;
      call_.Send(Replies(1), {});
    }
    return AddItems(request->items(), held, workspace);
  }

 private:
  absl::Status AddItems(const google::protobuf::RepeatedPtrField<v1::BatchItem>& items,
                        const std::shared_ptr<const void>& message, Workspace& workspace);
  absl::StatusOr<const BuiltModel*> ModelFor(Field field, Workspace& workspace);
  std::vector<BatchInput> TakeGroup();
  absl::StatusOr<std::optional<Reservation>> ReserveLane();
  absl::Status Work(Workspace& workspace);
  void Advance();

  Call& call_;
  const char* input_name_;

  // Used only by the job that reads a message, until the last one is read.
  ArrayReader arrays_;
  std::shared_ptr<const void> setup_message_;
  std::optional<ModelRequest> model_;
  std::array<ModelLease, 2> leases_;  // For real and for complex inputs.
  std::int64_t position_ = 0;

  std::mutex mutex_;  // For what follows.
  std::deque<BatchInput> waiting_;
  Index held_items_ = 0;  // Waiting, or with a job.
  Index held_bytes_ = 0;
  Index unsent_bytes_ = 0;
  double job_bytes_ = 0;  // The memory of one job.
  int jobs_ = 0;
  int working_ = 0;       // Those of them that have their memory, or wait for it.
  bool cramped_ = false;  // Whether a further job has found no memory since one last ended.
  bool reading_ = true;
  bool ended_ = false;
};

// Packs the results of a job into messages of a streamed `Response`.
template <typename Response>
class ResultPacker {
 public:
  explicit ResultPacker(Call& call) : call_(call) {}

  ArrayWriter& arrays() { return arrays_; }

  // Returns the answer to fill in.
  auto& AddAnswer(const BatchInput& input) {
    arrays_.set_plain(input.array.is_plain);
    return *Add(input.index).mutable_answer();
  }

  void AddError(std::int64_t index, const absl::Status& status) {
    call_.CountFailedItem(status.code());
    v1::ItemError& error = *Add(index).mutable_error();
    error.set_code(static_cast<int>(status.code()));
    error.set_message(std::string(status.message()));
  }

  Replies Finish() {
    Flush();
    return std::move(replies_);
  }

 private:
  static constexpr std::size_t kFullBytes = 1 << 19;

  auto& Add(std::int64_t index) {
    if (!message_.results().empty()) bytes_ += message_.results().rbegin()->ByteSizeLong();
    if (bytes_ >= kFullBytes) Flush();
    auto& result = *message_.add_results();
    result.set_index(index);
    return result;
  }

  void Flush() {
    replies_.push_back(message_.SerializeAsString());
    message_.Clear();
    bytes_ = 0;
  }

  Call& call_;
  Replies replies_;
  Response message_;
  std::size_t bytes_ = 0;
  ArrayWriter arrays_{[this](v1::Chunk chunk) {
    Response piece;
    *piece.add_chunks() = std::move(chunk);
    replies_.push_back(piece.SerializeAsString());
  }};
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_CALLS_BATCH_H_
