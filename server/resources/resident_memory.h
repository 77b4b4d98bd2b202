// What the process really holds, and giving it back to the system.

#ifndef LACUNA_SERVER_RESOURCES_RESIDENT_MEMORY_H_
#define LACUNA_SERVER_RESOURCES_RESIDENT_MEMORY_H_

#include <cstdint>

namespace lacuna::server {

// Without the pages of files and of shared memory, unless `with_files` is set.
std::int64_t ResidentBytes(bool with_files = false);

// Fresh pages cost more than moving a message does, so the allocator keeps freed ones until this is
// called.
void ReturnFreedMemory();

// Sets the C library's allocator up that way, in a program without jemalloc. It affects the whole
// process: call it first thing in main.
void KeepFreedMemory();

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_RESIDENT_MEMORY_H_
