// The raw bytes of a large array.

#ifndef LACUNA_SERVER_RESOURCES_BLOB_H_
#define LACUNA_SERVER_RESOURCES_BLOB_H_

#include <cstddef>
#include <memory>
#include <string_view>

#include "core/runtime/buffer.h"

namespace lacuna::server {

// Aligned like the engine's vectors, so that numbers can be used where they lie.
class Blob {
 public:
  explicit Blob(std::size_t size) : memory_(AllocateAligned(size), FreeAligned), size_(size) {}

  char* data() { return static_cast<char*>(memory_.get()); }
  std::string_view bytes() const { return {static_cast<const char*>(memory_.get()), size_}; }

 private:
  std::unique_ptr<void, void (*)(void*)> memory_;
  std::size_t size_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_BLOB_H_
