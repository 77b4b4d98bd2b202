#include "server/resources/blob.h"

#include <cstring>
#include <utility>

#include "core/runtime/status.h"

namespace lacuna::server {

Blob::Blob(std::int64_t total_bytes) : total_(total_bytes), words_(total_ / sizeof(double) + 1) {}

absl::Status Blob::Append(std::string_view piece) {
  if (piece.size() > total_ - filled_) {
    return Invalid("total_bytes is ", total_, ", but ", filled_ + piece.size(), " bytes came");
  }
  std::memcpy(reinterpret_cast<char*>(words_.data()) + filled_, piece.data(), piece.size());
  filled_ += piece.size();
  return absl::OkStatus();
}

absl::Status Blob::CheckTotal(std::int64_t total_bytes) const {
  if (total_bytes == 0 || std::cmp_equal(total_bytes, total_)) return absl::OkStatus();
  return Invalid("total_bytes is ", total_bytes, ", but was ", total_, " in the first piece");
}

absl::Status Blob::CheckComplete() const {
  if (filled_ == total_) return absl::OkStatus();
  return Invalid("total_bytes is ", total_, ", but only ", filled_, " bytes came");
}

}  // namespace lacuna::server
