// Memory that the program which started the server shares with it.

#ifndef LACUNA_SERVER_RESOURCES_SHARED_MEMORY_H_
#define LACUNA_SERVER_RESOURCES_SHARED_MEMORY_H_

#include <cstdint>
#include <memory>
#include <string_view>

#include "absl/status/statusor.h"

namespace lacuna::server {

// It comes as an inherited file descriptor, so no caller can make the server open anything.
class SharedMemory {
 public:
  // The file must be sealed against shrinking, which could otherwise crash the server.
  static absl::StatusOr<std::shared_ptr<const SharedMemory>> Map(int descriptor);

  explicit SharedMemory(std::string_view mapped) : mapped_(mapped) {}
  ~SharedMemory();
  SharedMemory(const SharedMemory&) = delete;
  SharedMemory& operator=(const SharedMemory&) = delete;

  absl::StatusOr<std::string_view> Find(const std::string& name, std::int64_t offset,
                                        std::int64_t size) const;

 private:
  std::string_view mapped_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_SHARED_MEMORY_H_
