#include "server/resources/resident_memory.h"

#include <malloc.h>
#include <unistd.h>

#include <cstddef>
#include <fstream>

// Null unless jemalloc is linked.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" [[gnu::weak]] int mallctl(const char* name, void* old, std::size_t* old_size,
                                     void* fresh, std::size_t size);

namespace lacuna::server {

std::int64_t ResidentBytes(bool with_files) {
  std::int64_t size = 0;
  std::int64_t resident = 0;
  std::int64_t of_files = 0;
  std::ifstream("/proc/self/statm") >> size >> resident >> of_files;
  return (resident - (with_files ? 0 : of_files)) * sysconf(_SC_PAGESIZE);
}

void ReturnFreedMemory() {
  if (mallctl != nullptr) {
    mallctl("arena.4096.purge", nullptr, nullptr, nullptr, 0);  // That number means all arenas.
    return;
  }
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

void KeepFreedMemory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 32 << 20);  // The most that glibc allows.
  mallopt(M_TRIM_THRESHOLD, 512 << 20);
  mallopt(M_TOP_PAD, 64 << 20);  // Keeps a thread's spare heap from being unmapped.
#endif
}

}  // namespace lacuna::server
