#include "client/connection.h"

#include <algorithm>
#include <condition_variable>
#include <optional>
#include <random>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"

namespace lacuna::client {

absl::Status FromGrpc(const grpc::Status& status, const CallOptions& options) {
  const auto code = static_cast<absl::StatusCode>(status.error_code());
  std::string message = status.error_message();
  if (!options.request_id.empty()) absl::StrAppend(&message, " (request ", options.request_id, ")");
  const bool cut_off =
      ((code == absl::StatusCode::kInternal || code == absl::StatusCode::kResourceExhausted) &&
       absl::StrContains(message, "RST_STREAM")) ||
      (code == absl::StatusCode::kUnknown && absl::StrContains(message, "Stream removed"));
  return {cut_off ? absl::StatusCode::kUnavailable : code, message};
}

absl::Status BackOff(int failures, const CallOptions& options) {
  const absl::Duration most =
      std::min(absl::Milliseconds(20) * (1 << std::min(failures, 6)), absl::Seconds(1));
  std::random_device entropy;  // So that callers who were refused together do not return together.
  const absl::Duration pause = most * std::uniform_real_distribution(0.5, 1.0)(entropy);
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(
      lock, options.stop,
      absl::ToChronoMicroseconds(std::min(pause, options.deadline - absl::Now())),
      [] { return false; });
  if (options.stop.stop_requested()) return absl::CancelledError("the call was cancelled");
  if (absl::Now() >= options.deadline)
    return absl::DeadlineExceededError("the deadline has passed");
  return absl::OkStatus();
}

CallContext::CallContext(const CallOptions& options)
    : on_stop_(options.stop, [this] { TryCancel(); }) {
  if (std::string id = options.request_id; !id.empty()) {
    std::ranges::replace_if(id, std::not_fn(absl::ascii_isprint), '?');  // gRPC would abort.
    AddMetadata("x-request-id", id);
  }
  if (options.deadline != absl::InfiniteFuture()) {
    set_deadline(absl::ToChronoTime(options.deadline));
  }
}

absl::StatusOr<std::string> Replica::Upload(const std::string& bytes, const CallOptions& options) {
  CallContext context(options);
  v1::UploadArrayResponse response;
  const auto writer = stub.UploadArray(&context, &response);
  v1::UploadArrayRequest piece;
  piece.set_total_bytes(std::ssize(bytes));
  for (std::size_t offset = 0; offset < bytes.size(); offset += kChunkBytes) {
    piece.mutable_data()->assign(bytes, offset, kChunkBytes);
    if (!writer->Write(piece)) break;
  }
  writer->WritesDone();
  if (const grpc::Status status = writer->Finish(); !status.ok()) return FromGrpc(status, options);
  return response.digest();
}

// Each client starts at a replica of its own, so that many short-lived ones spread out too.
Connection::Connection(const std::vector<std::shared_ptr<grpc::Channel>>& channels,
                       absl::Duration retry_for)
    : replicas_(channels.begin(), channels.end()),
      retry_for_(retry_for),
      turn_(std::random_device()()) {}

absl::Status Connection::Retry(const CallOptions& options,
                               absl::FunctionRef<absl::Status(Replica&)> attempt) {
  const std::size_t first = NextTurn();
  std::optional<absl::Time> failing_since;
  for (int round = 1;; ++round) {
    absl::Status status;
    for (std::size_t step = 0; step < size(); ++step) {
      status = attempt(replica(first + step));
      if (!absl::IsUnavailable(status)) return status;
    }
    if (!failing_since) failing_since = absl::Now();
    if (absl::Now() - *failing_since >= retry_for_) return status;
    if (absl::Status ended = BackOff(round, options); !ended.ok()) return ended;
  }
}

SharedBytes Connection::Remember(const std::string& digest, SharedBytes bytes) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(stored_, [](const auto& entry) { return entry.second.expired(); });
  std::weak_ptr<const std::string>& entry = stored_[digest];
  if (SharedBytes known = entry.lock()) return known;
  entry = bytes;
  return bytes;
}

SharedBytes Connection::Recall(const std::string& digest) {
  const std::scoped_lock lock(mutex_);
  const auto found = stored_.find(digest);
  return found == stored_.end() ? nullptr : found->second.lock();
}

}  // namespace lacuna::client
