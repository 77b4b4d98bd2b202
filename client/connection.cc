#include "client/connection.h"

#include <utility>

namespace lacuna::client {

absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

CallContext::CallContext(const CallOptions& options)
    : on_stop_(options.stop, [this] { TryCancel(); }) {
  if (options.deadline != absl::InfiniteFuture()) {
    set_deadline(absl::ToChronoTime(options.deadline));
  }
}

absl::StatusOr<std::string> Connection::Upload(const std::string& bytes,
                                               const CallOptions& options) {
  CallContext context(options);
  v1::UploadArrayResponse response;
  const auto writer = stub_.UploadArray(&context, &response);
  v1::UploadArrayRequest piece;
  piece.set_total_bytes(std::ssize(bytes));
  for (std::size_t offset = 0; offset < bytes.size(); offset += kChunkBytes) {
    piece.mutable_data()->assign(bytes, offset, kChunkBytes);
    if (!writer->Write(piece)) break;
  }
  writer->WritesDone();
  if (const grpc::Status status = writer->Finish(); !status.ok()) return FromGrpc(status);
  return response.digest();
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
