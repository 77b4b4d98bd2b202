#include "client/batch.h"

#include <algorithm>
#include <cstdint>
#include <exception>
#include <limits>
#include <thread>
#include <utility>
#include <vector>

#include "absl/time/clock.h"
#include "client/ledger.h"
#include "client/transfer.h"

namespace lacuna::client {
namespace {

// The server takes an item's attachment as the item arrives, so one number serves them all.
constexpr std::uint32_t kItemAttachment = std::numeric_limits<std::uint32_t>::max();

struct Measuring {
  using Setup = v1::MeasureRequest;
  using Answer = v1::MeasureResponse;
  using Request = v1::MeasureStreamRequest;
  using Response = v1::MeasureStreamResponse;
  static auto Open(Replica& replica, CallContext& context) {
    return replica.stub.MeasureStream(&context);
  }
};

struct Recovering {
  using Setup = v1::RecoverRequest;
  using Answer = v1::RecoverResponse;
  using Request = v1::RecoverBatchRequest;
  using Response = v1::RecoverBatchResponse;
  static auto Open(Replica& replica, CallContext& context) {
    return replica.stub.RecoverBatch(&context);
  }
};

// A stored input goes in-band too: there is no second try for an item that the server has lost.
Item MakeItem(std::int64_t index, v1::Array input, Connection& connection) {
  Item item{.index = index, .input = {}, .attachment = {}, .bytes = input.ByteSizeLong()};
  if (!input.digest().empty()) {
    item.attachment = connection.Recall(input.digest());
  } else if (item.bytes > kChunkBytes) {
    item.attachment = TakeBytes(input);
  }
  if (item.attachment) {
    input.clear_digest();
    input.set_attachment(kItemAttachment);
    item.bytes = item.attachment->size();
  }
  item.input = std::make_shared<const v1::Array>(std::move(input));
  return item;
}

// One call of one lane.
template <typename Kind>
class LaneCall {
 public:
  using Request = typename Kind::Request;
  using Response = typename Kind::Response;
  using Sink = BatchSink<typename Kind::Answer>;

  LaneCall(Replica& replica, Ledger& ledger, std::size_t lane, const CallOptions& options)
      : ledger_(ledger),
        lane_(lane),
        options_(options),
        context_(options),
        stream_(Kind::Open(replica, context_)) {}

  absl::Status Run(const typename Kind::Setup& setup, const Attachments& attachments,
                   std::optional<int> workers, const Sink& sink) {
    for (const Attachment& attachment : attachments) WriteAttachment(attachment);
    Request request;
    *request.mutable_setup() = setup;
    stream_->Write(request);
    if (Response accepted; stream_->Read(&accepted)) {
      ledger_.Accept(lane_, workers);
      const std::jthread writer([this] { WriteItems(); });
      ReadResults(sink);
      ledger_.StopTaking(lane_);
    }
    return FromGrpc(stream_->Finish(), options_);
  }

 private:
  // A failed write means that the call is over, which the reader will see too.
  void WriteItems() {
    for (auto items = ledger_.Take(lane_); !items.empty(); items = ledger_.Take(lane_)) {
      Request request;
      for (const Item& item : items) {
        if (item.attachment) WriteAttachment({kItemAttachment, item.attachment});
        v1::BatchItem& written = *request.add_items();
        written.set_index(item.index);
        *written.mutable_input() = *item.input;
        if (item.attachment && !stream_->Write(std::exchange(request, {}))) return;
      }
      if (!request.items().empty() && !stream_->Write(request)) return;
    }
    stream_->WritesDone();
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

  void ReadResults(const Sink& sink) {
    Assembler assembler;
    for (auto response = std::make_shared<Response>(); stream_->Read(response.get());) {
      for (const v1::Chunk& chunk : response->chunks()) assembler.Add(chunk);
      if (response->results().empty()) continue;
      for (auto& result : *response->mutable_results()) {
        if (!ledger_.Settle(lane_, result.index())) {
          ledger_.Fail(absl::InternalError("the server answered an item that it does not hold"));
          return;
        }
        if (result.has_answer()) assembler.Fill(*result.mutable_answer());
      }
      ledger_.Post([&sink, full = std::exchange(response, std::make_shared<Response>())] {
        Hand(*full, sink);
      });
    }
  }

  static void Hand(Response& response, const Sink& sink) {
    for (auto& result : *response.mutable_results()) {
      if (result.has_error()) {
        const auto code = static_cast<absl::StatusCode>(result.error().code());
        sink(result.index(), absl::Status(code, result.error().message()));
      } else {
        sink(result.index(), std::move(*result.mutable_answer()));
      }
    }
  }

  Ledger& ledger_;
  const std::size_t lane_;
  const CallOptions& options_;
  CallContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<Request, Response>> stream_;
};

template <typename Kind>
class Batch {
 public:
  using Sink = BatchSink<typename Kind::Answer>;

  Batch(Connection& connection, std::size_t lanes, typename Kind::Setup setup,
        const CallOptions& options)
      : connection_(connection),
        lanes_(lanes),
        setup_(std::move(setup)),
        parcels_(Pack(connection, setup_)),
        options_(options),
        ledger_(lanes, connection.retry_for()) {}

  absl::Status Run(const BatchSource& source, const Sink& sink) {
    const std::stop_callback on_stop(
        options_.stop, [this] { ledger_.Fail(absl::CancelledError("the call was cancelled")); });
    std::exception_ptr source_failure;
    std::exception_ptr sink_failure;
    {
      std::vector<std::jthread> threads;
      sink_failure = Guarded([&] {
        for (std::size_t lane = 0; lane < lanes_; ++lane) {
          threads.emplace_back([this, lane, &sink] { RunLane(lane, sink); });
        }
        threads.emplace_back([&] { source_failure = Guarded([&] { Pull(source); }); });
        while (const std::optional<Ledger::Delivery> deliver = ledger_.NextDelivery()) (*deliver)();
      });
    }
    if (sink_failure) std::rethrow_exception(sink_failure);
    if (source_failure) std::rethrow_exception(source_failure);
    return ledger_.outcome();
  }

 private:
  // The caller's code may throw. That must end the batch, so that the other threads stop.
  std::exception_ptr Guarded(absl::FunctionRef<void()> function) {
    try {
      function();
      return nullptr;
    } catch (...) {
      ledger_.Fail(absl::CancelledError("the source or the sink threw"));
      return std::current_exception();
    }
  }

  void Pull(const BatchSource& source) {
    std::int64_t index = 0;
    while (std::optional<v1::Array> input = source()) {
      if (!ledger_.Push(MakeItem(index++, *std::move(input), connection_))) return;
    }
    ledger_.EndSource();
  }

  void RunLane(std::size_t lane, const Sink& sink) {
    const CallOptions options{.stop = ledger_.stop(lane), .deadline = options_.deadline};
    for (int failures = 0; ledger_.AwaitWork();) {
      absl::Status status = CallAny(lane, sink, options);
      if (!status.ok() && absl::Now() >= options.deadline) {
        status = absl::DeadlineExceededError("the deadline has passed");
        ledger_.Fail(status);
      }
      ledger_.Release(lane, status);
      failures = absl::IsUnavailable(status) ? failures + 1 : 0;
      // A passed deadline fails the next call, and a stop ends the loop.
      if (failures > 0) BackOff(failures, options).IgnoreError();
    }
    ledger_.Leave(lane);
  }

  // A lane's replicas are those that no other lane has.
  absl::Status CallAny(std::size_t lane, const Sink& sink, const CallOptions& options) {
    for (std::size_t step = lane;; step += lanes_) {
      absl::Status status = Call(connection_.replica(first_turn_ + step), lane, sink, options);
      if (!absl::IsUnavailable(status) || step + lanes_ >= connection_.size()) return status;
      ledger_.GiveBack(lane);
    }
  }

  absl::Status Call(Replica& replica, std::size_t lane, const Sink& sink,
                    const CallOptions& options) {
    std::optional<int> workers;
    if (lanes_ > 1) {
      CallContext context(options);
      v1::GetServerInfoResponse info;
      const grpc::Status status = replica.stub.GetServerInfo(&context, {}, &info);
      if (!status.ok()) return FromGrpc(status, options);
      workers = std::max(info.workers(), 1);
    }
    typename Kind::Setup setup = setup_;
    return DeliverTo(replica, setup, parcels_, options, [&](Replica&, const Attachments& attached) {
      return LaneCall<Kind>(replica, ledger_, lane, options).Run(setup, attached, workers, sink);
    });
  }

  Connection& connection_;
  const std::size_t lanes_;
  const std::size_t first_turn_ = connection_.NextTurn();
  typename Kind::Setup setup_;
  const Parcels parcels_;
  const CallOptions& options_;
  Ledger ledger_;
};

}  // namespace

absl::Status RunBatch(Connection& connection, std::size_t lanes, v1::MeasureRequest setup,
                      const BatchSource& source, const BatchSink<v1::MeasureResponse>& sink,
                      const CallOptions& options) {
  return Batch<Measuring>(connection, lanes, std::move(setup), options).Run(source, sink);
}

absl::Status RunBatch(Connection& connection, std::size_t lanes, v1::RecoverRequest setup,
                      const BatchSource& source, const BatchSink<v1::RecoverResponse>& sink,
                      const CallOptions& options) {
  return Batch<Recovering>(connection, lanes, std::move(setup), options).Run(source, sink);
}

}  // namespace lacuna::client
