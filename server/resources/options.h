// How a server is set up.

#ifndef LACUNA_SERVER_RESOURCES_OPTIONS_H_
#define LACUNA_SERVER_RESOURCES_OPTIONS_H_

#include <algorithm>
#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"

namespace lacuna::server {

// The cores that this process may run on, and its memory in bytes, within its container's limits.
int AvailableCores();
std::int64_t AvailableMemory();

struct ServerOptions {
  // HOST:PORT, where port 0 picks a free one. If empty, only this process can call the server.
  std::string listen = {};
  int workers = AvailableCores();
  int queue_depth = 256;   // Calls that may wait for a worker.
  int max_streams = 4096;  // Calls of any shape that may be open at once.
  std::int64_t max_unknowns = std::int64_t{1} << 30;
  std::int64_t max_message_bytes =
      std::clamp<std::int64_t>(AvailableMemory() / 16, 4 << 20, 64 << 20);
  std::int64_t max_memory_bytes = AvailableMemory() / 2;      // For all running calls together.
  std::int64_t array_cache_bytes = AvailableMemory() / 4;     // For uploads.
  std::int64_t operator_cache_bytes = AvailableMemory() / 8;  // For models kept between calls.
  absl::Duration grace_period = absl::Seconds(5);  // The longest that shutting down takes.
  absl::Duration goaway_delay = {};  // From reporting "not serving" to sending callers elsewhere.
  absl::Duration max_solve_time = absl::Hours(1);   // For a solve or certificate, with its set-up.
  absl::Duration stall_timeout = absl::Minutes(5);  // For a caller that neither sends nor reads.

  // Paths, read at the start and on each reload. Empty means unused.
  std::string tls_cert = {};
  std::string tls_key = {};
  std::string tls_client_ca = {};
  std::string token_file = {};

  int shared_memory_fd = -1;
};

// INVALID_ARGUMENT, naming the flag, if an option is out of range.
absl::Status CheckOptions(const ServerOptions& options);
absl::Status CheckAddress(const char* flag, const std::string& address);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_OPTIONS_H_
