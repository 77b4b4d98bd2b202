// UploadArray.

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "lacuna/v1/array.pb.h"
#include "server/calls/handlers.h"
#include "server/resources/sha256.h"
#include "server/translate/array_reader.h"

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
  absl::Status Begin(const v1::UploadArrayRequest& first) {
    const std::int64_t bytes = first.total_bytes();
    if (bytes < 1)
      return Invalid("total_bytes is ", bytes, " in the first message, but must be positive");
    Resources& resources = call_.resources();
    const ServerOptions& options = resources.options;
    if (bytes > options.array_cache_bytes)
      return OverLimit("the upload", bytes, options.array_cache_bytes, "--array-cache");
    if (bytes > options.max_memory_bytes)
      return OverLimit("the upload", bytes, options.max_memory_bytes, "--max-memory");
    ticket_ = first.ticket();
    if (!ticket_.empty()) {
      LACUNA_RETURN_IF_ERROR(CheckTicket(ticket_));
      resources.uploads.ForgetUsedTickets();
    }
    inflow_.emplace("the upload", bytes, call_.memory(), resources.inflows);
    return absl::OkStatus();
  }

  absl::Status AddPiece() {
    v1::UploadArrayRequest piece;
    LACUNA_ASSIGN_OR_RETURN(const Reservation parsed, call_.Take(piece));
    if (!inflow_) LACUNA_RETURN_IF_ERROR(Begin(piece));
    if (!piece.ticket().empty() && piece.ticket() != ticket_)
      return Invalid("a later piece has a ticket that the first did not have");
    LACUNA_RETURN_IF_ERROR(inflow_->Append(piece.total_bytes(), piece.data()));
    const std::scoped_lock lock(hashing_);
    call_.Read();  // Another worker can copy the next piece while this one hashes.
    if (ticket_.empty()) hash_.Add(piece.data());
    return absl::OkStatus();
  }

  absl::Status Store() {
    if (!inflow_) return Invalid("the upload is empty");
    Reservation reservation;
    LACUNA_ASSIGN_OR_RETURN(std::shared_ptr<const Blob> blob, inflow_->Finish(reservation));
    v1::UploadArrayResponse response;
    if (const std::scoped_lock lock(hashing_); ticket_.empty()) response.set_digest(hash_.Finish());
    const std::string key = ticket_.empty() ? response.digest() : Uploads::TicketKey(ticket_);
    const auto bytes = std::ssize(blob->bytes());
    Resources& resources = call_.resources();
    // An operator that is merely kept ready holds its matrix too, and can make way.
    while (!resources.uploads.Insert(key, blob, bytes)) {
      if (resources.models.EvictOne()) continue;
      return absl::ResourceExhaustedError(absl::StrCat(
          "the upload needs ", BytesText(bytes), ", but arrays that are in use fill the cache of ",
          BytesText(resources.options.array_cache_bytes), " (--array-cache)"));
    }
    blob.reset();
    reservation = {};
    call_.Finish(absl::OkStatus(), Reply(response));
    return absl::OkStatus();
  }

  Call& call_;
  std::string ticket_;
  std::optional<Inflow> inflow_;
  std::mutex hashing_;
  Sha256 hash_;
};

}  // namespace

std::unique_ptr<Handler> HandleUploadArray(Call& call) {
  return std::make_unique<UploadHandler>(call);
}

}  // namespace lacuna::server
