#include "core/runtime/buffer.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <new>

#include "core/runtime/cancellation.h"

namespace lacuna {

void* AllocateAligned(std::size_t bytes) {
  const bool huge = bytes >= kHugePage;
  void* memory = nullptr;
  if (posix_memalign(&memory, huge ? kHugePage : kAlignment, std::max(bytes, kAlignment)) != 0) {
    throw std::bad_alloc();
  }
  // First touches and strided passes are several times cheaper on huge pages. It is only advice.
  if (huge) madvise(memory, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  return memory;
}

void FreeAligned(void* memory) noexcept { std::free(memory); }

void TouchPages(void* memory, std::size_t bytes) {
  constexpr std::size_t kPage = 4096;
  for (std::size_t offset = 0; offset < bytes; offset += kPage) {
    if (offset % kHugePage == 0) Cancellation::Check();
    static_cast<volatile char*>(memory)[offset] = 0;
  }
}

}  // namespace lacuna
