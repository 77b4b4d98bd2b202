#include "client/batch.h"

#include <condition_variable>
#include <cstdint>
#include <exception>
#include <limits>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace lacuna::client {
namespace {

constexpr std::size_t kMessageBytes = kChunkBytes / 4;
constexpr std::size_t kMessageItems = 256;
// The server takes an item's attachment as the item arrives, so one number serves them all.
constexpr std::uint32_t kItemAttachment = std::numeric_limits<std::uint32_t>::max();

// Between the source and the stream. Items that come while a message is being written share the
// next one, and yet none ever waits for a slow source to fill a message.
class Outbox {
 public:
  // Waits for room. Returns false once closed.
  bool Push(v1::Array input) {
    const std::size_t bytes = input.ByteSizeLong();
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] {
      return closed_ || (bytes_ < kMessageBytes && inputs_.size() < kMessageItems);
    });
    if (closed_) return false;
    inputs_.push_back(std::move(input));
    bytes_ += bytes;
    changed_.notify_all();
    return true;
  }

  // Waits for inputs. Returns none once closed and empty.
  std::vector<v1::Array> TakeAll() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return closed_ || !inputs_.empty(); });
    bytes_ = 0;
    changed_.notify_all();
    return std::exchange(inputs_, {});
  }

  void Close() {
    const std::scoped_lock lock(mutex_);
    closed_ = true;
    changed_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<v1::Array> inputs_;
  std::size_t bytes_ = 0;
  bool closed_ = false;
};

template <typename Request, typename Response>
class BatchCall {
 public:
  using Stream = grpc::ClientReaderWriter<Request, Response>;

  BatchCall(Connection& connection, CallContext& context, std::unique_ptr<Stream> stream)
      : connection_(connection), context_(context), stream_(std::move(stream)) {}

  template <typename Setup, typename Sink>
  absl::Status Run(const Setup& setup, const Attachments& attachments, const BatchSource& source,
                   const Sink& sink) {
    for (const Attachment& attachment : attachments) WriteAttachment(attachment);
    Request request;
    *request.mutable_setup() = setup;
    stream_->Write(request);
    if (Response accepted; stream_->Read(&accepted)) Exchange(source, sink);
    return FromGrpc(stream_->Finish());
  }

 private:
  template <typename Sink>
  void Exchange(const BatchSource& source, const Sink& sink) {
    std::exception_ptr source_failure;
    std::exception_ptr sink_failure;
    {
      const std::jthread writer([this] { WriteItems(); });
      const std::jthread puller([&] {
        source_failure = Guarded([&] { Pull(source); });
        outbox_.Close();
      });
      sink_failure = Guarded([&] { ReadResults(sink); });
      outbox_.Close();
    }
    if (sink_failure) std::rethrow_exception(sink_failure);
    if (source_failure) std::rethrow_exception(source_failure);
  }

  // The caller's code may throw. That must end the call, so that the other threads stop.
  std::exception_ptr Guarded(absl::FunctionRef<void()> function) {
    try {
      function();
      return nullptr;
    } catch (...) {
      context_.TryCancel();
      return std::current_exception();
    }
  }

  void Pull(const BatchSource& source) {
    while (std::optional<v1::Array> input = source()) {
      if (!outbox_.Push(*std::move(input))) return;
    }
  }

  // A failed write means that the call is over, which the reader will see too.
  void WriteItems() {
    for (auto inputs = outbox_.TakeAll(); !inputs.empty(); inputs = outbox_.TakeAll()) {
      Request request;
      for (v1::Array& input : inputs) {
        const SharedBytes bytes = BytesToAttach(input);
        if (bytes) {
          WriteAttachment({kItemAttachment, bytes});
          input.clear_digest();
          input.set_attachment(kItemAttachment);
        }
        *request.add_items()->mutable_input() = std::move(input);
        if (bytes) stream_->Write(std::exchange(request, {}));
      }
      if (!request.items().empty()) stream_->Write(request);
    }
    stream_->WritesDone();
  }

  // A stored input goes in-band too: there is no second try for an item that the server has lost.
  SharedBytes BytesToAttach(v1::Array& input) {
    if (!input.digest().empty()) return connection_.Recall(input.digest());
    return input.ByteSizeLong() > kChunkBytes ? TakeBytes(input) : nullptr;
  }

  void WriteAttachment(const Attachment& attachment) {
    const std::string& bytes = *attachment.bytes;
    Request request;
    v1::Chunk& chunk = *request.add_chunks();
    chunk.set_attachment(attachment.number);
    chunk.set_total_bytes(std::ssize(bytes));
    for (std::size_t offset = 0; offset < bytes.size(); offset += kChunkBytes) {
      chunk.mutable_data()->assign(bytes, offset, kChunkBytes);
      if (!stream_->Write(request)) return;
    }
  }

  template <typename Sink>
  void ReadResults(const Sink& sink) {
    Assembler assembler;
    for (Response response; stream_->Read(&response);) {
      for (const v1::Chunk& chunk : response.chunks()) assembler.Add(chunk);
      for (auto& result : *response.mutable_results()) {
        if (result.has_error()) {
          const auto code = static_cast<absl::StatusCode>(result.error().code());
          sink(result.index(), absl::Status(code, result.error().message()));
        } else {
          assembler.Fill(*result.mutable_answer());
          sink(result.index(), std::move(*result.mutable_answer()));
        }
      }
    }
  }

  Connection& connection_;
  CallContext& context_;
  std::unique_ptr<Stream> stream_;
  Outbox outbox_;
};

}  // namespace

absl::Status RunBatch(Connection& connection, const v1::MeasureRequest& setup,
                      const Attachments& attachments, const BatchSource& source,
                      const BatchSink<v1::MeasureResponse>& sink, const CallOptions& options) {
  CallContext context(options);
  BatchCall<v1::MeasureStreamRequest, v1::MeasureStreamResponse> call(
      connection, context, connection.stub().MeasureStream(&context));
  return call.Run(setup, attachments, source, sink);
}

absl::Status RunBatch(Connection& connection, const v1::RecoverRequest& setup,
                      const Attachments& attachments, const BatchSource& source,
                      const BatchSink<v1::RecoverResponse>& sink, const CallOptions& options) {
  CallContext context(options);
  BatchCall<v1::RecoverBatchRequest, v1::RecoverBatchResponse> call(
      connection, context, connection.stub().RecoverBatch(&context));
  return call.Run(setup, attachments, source, sink);
}

}  // namespace lacuna::client
