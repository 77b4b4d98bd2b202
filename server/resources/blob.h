// The raw bytes of an array that arrives in pieces.

#ifndef LACUNA_SERVER_RESOURCES_BLOB_H_
#define LACUNA_SERVER_RESOURCES_BLOB_H_

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "absl/status/status.h"
#include "core/runtime/buffer.h"

namespace lacuna::server {

// Aligned like the engine's vectors, so that doubles can be used where they lie.
class Blob {
 public:
  explicit Blob(std::int64_t total_bytes);

  // Fails if that makes more than the total.
  absl::Status Append(std::string_view piece);

  // A later piece may repeat the total, or leave it at 0, but not change it.
  absl::Status CheckTotal(std::int64_t total_bytes) const;

  // Fails if some of the total is missing.
  absl::Status CheckComplete() const;

  std::string_view bytes() const { return {reinterpret_cast<const char*>(words_.data()), filled_}; }

 private:
  std::size_t total_;
  std::size_t filled_ = 0;
  Buffer<double> words_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_BLOB_H_
