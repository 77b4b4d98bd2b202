// UploadArray.

#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>

#include "lacuna/v1/array.pb.h"
#include "server/calls/handlers.h"
#include "server/resources/sha256.h"

namespace lacuna::server {
namespace {

// Each piece is a job of its own, so a slow sender holds no worker.
class UploadHandler final : public Handler {
 public:
  explicit UploadHandler(Call& call) : call_(call) {}

  void OnMessage() override {
    call_.Schedule([this](Workspace&) { return AddPiece(); });
  }

  void OnEndOfMessages() override {
    call_.Schedule([this](Workspace&) { return Store(); });
  }

 private:
  absl::Status Begin(std::int64_t total_bytes) {
    if (total_bytes < 1) {
      return Invalid("total_bytes is ", total_bytes, " in the first message, but must be positive");
    }
    Resources& resources = call_.resources();
    if (const std::int64_t limit = resources.options.array_cache_bytes; total_bytes > limit) {
      return OverLimit("the upload", total_bytes, limit, "--array-cache");
    }
    LACUNA_ASSIGN_OR_RETURN(reservation_, resources.memory.Reserve("the upload", total_bytes));
    blob_ = std::make_shared<Blob>(total_bytes);
    return absl::OkStatus();
  }

  absl::Status AddPiece() {
    LACUNA_RETURN_IF_ERROR(call_.Take(piece_));
    if (!blob_) LACUNA_RETURN_IF_ERROR(Begin(piece_.total_bytes()));
    LACUNA_RETURN_IF_ERROR(blob_->CheckTotal(piece_.total_bytes()));
    LACUNA_RETURN_IF_ERROR(blob_->Append(piece_.data()));
    const std::string_view received = blob_->bytes();
    call_.Read();  // Another worker can copy the next piece while this one hashes.
    Hash(received);
    return absl::OkStatus();
  }

  // Takes in whatever of the upload's beginning is new.
  void Hash(std::string_view received) {
    const std::scoped_lock lock(hashing_);
    if (received.size() <= hashed_) return;
    hash_.Add(received.substr(hashed_));
    hashed_ = received.size();
  }

  absl::Status Store() {
    if (!blob_) return Invalid("the upload is empty");
    LACUNA_RETURN_IF_ERROR(blob_->CheckComplete());
    Hash(blob_->bytes());
    v1::UploadArrayResponse response;
    response.set_digest(hash_.Finish());
    const auto bytes = std::ssize(blob_->bytes());
    Resources& resources = call_.resources();
    // An operator that is merely kept ready holds its matrix too, and can make way.
    while (!resources.uploads.Insert(response.digest(), blob_, bytes)) {
      if (resources.models.EvictOne()) continue;
      return absl::ResourceExhaustedError(absl::StrCat(
          "the upload needs ", BytesText(bytes), ", but arrays that are in use fill the cache of ",
          BytesText(resources.options.array_cache_bytes), " (--array-cache)"));
    }
    blob_.reset();
    reservation_.Release();
    call_.Finish(absl::OkStatus(), Reply(response));
    return absl::OkStatus();
  }

  Call& call_;
  v1::UploadArrayRequest piece_;  // Kept for its buffer.
  Reservation reservation_;
  std::shared_ptr<Blob> blob_;
  std::mutex hashing_;
  Sha256 hash_;
  std::size_t hashed_ = 0;
};

}  // namespace

std::unique_ptr<Handler> HandleUploadArray(Call& call) {
  return std::make_unique<UploadHandler>(call);
}

}  // namespace lacuna::server
