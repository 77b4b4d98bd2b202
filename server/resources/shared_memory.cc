#include "server/resources/shared_memory.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstring>

#include "core/runtime/buffer.h"
#include "core/runtime/status.h"

namespace lacuna::server {

absl::StatusOr<std::shared_ptr<const SharedMemory>> SharedMemory::Map(int descriptor) {
  struct stat about {};
  const int seals = fcntl(descriptor, F_GET_SEALS);
  if (seals < 0 || (seals & F_SEAL_SHRINK) == 0 || fstat(descriptor, &about) != 0)
    return Invalid("--shared-memory-fd is ", descriptor,
                   ", but must be a memfd that is sealed against shrinking");
  const void* mapped = mmap(nullptr, about.st_size, PROT_READ, MAP_SHARED, descriptor, 0);
  if (mapped == MAP_FAILED)
    return Invalid("--shared-memory-fd cannot be mapped: ", std::strerror(errno));
  return std::make_shared<const SharedMemory>(
      std::string_view(static_cast<const char*>(mapped), about.st_size));
}

SharedMemory::~SharedMemory() { munmap(const_cast<char*>(mapped_.data()), mapped_.size()); }

absl::StatusOr<std::string_view> SharedMemory::Find(const std::string& name, std::int64_t offset,
                                                    std::int64_t size) const {
  if (offset < 0 || offset % kAlignment != 0 || size < 1 || size > std::ssize(mapped_) - offset) {
    return Invalid(name, " has ", size, " shared bytes at ", offset,
                   ", but they must begin at a multiple of ", kAlignment, " and end by ",
                   mapped_.size());
  }
  return mapped_.substr(offset, size);
}

}  // namespace lacuna::server
