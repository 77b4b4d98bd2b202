#include "server/resources/options.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <thread>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "core/runtime/status.h"
#include "server/resources/container.h"
#include "server/resources/memory_budget.h"

namespace lacuna::server {
namespace {

constexpr int kMaxWorkers = 1024;
constexpr std::int64_t kMiB = 1 << 20;

absl::Status CheckBytes(const char* flag, std::int64_t bytes, std::int64_t least,
                        std::int64_t most = std::int64_t{1} << 60) {
  if (bytes >= least && bytes <= most) return absl::OkStatus();
  return Invalid(flag, " is ", BytesText(bytes), ", but must be from ", BytesText(least), " to ",
                 BytesText(most));
}

absl::Status CheckPositive(const char* flag, std::int64_t count) {
  if (count > 0) return absl::OkStatus();
  return Invalid(flag, " is ", count, ", but must be positive");
}

absl::Status CheckPositive(const char* flag, absl::Duration duration) {
  if (duration > absl::ZeroDuration()) return absl::OkStatus();
  return Invalid(flag, " is ", absl::FormatDuration(duration), ", but must be positive");
}

const ContainerLimits& Container() {
  static const ContainerLimits limits = ReadContainerLimits();
  return limits;
}

}  // namespace

int AvailableCores() {
  cpu_set_t allowed;
  const int cores = sched_getaffinity(0, sizeof(allowed), &allowed) == 0
                        ? CPU_COUNT(&allowed)
                        : static_cast<int>(std::thread::hardware_concurrency());
  const double usable = std::min<double>(cores, std::ceil(Container().cores));
  return std::clamp(static_cast<int>(usable), 1, kMaxWorkers);
}

std::int64_t AvailableMemory() {
  const double machine = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  return static_cast<std::int64_t>(std::min(machine, Container().memory_bytes));
}

// gRPC would listen on port 443 if none were given, and wrap one that is too large.
absl::Status CheckAddress(const char* flag, const std::string& address) {
  if (address.empty() || absl::StartsWith(address, "unix:")) return absl::OkStatus();
  const std::size_t colon = address.rfind(':');
  int port = 0;
  if (colon != std::string::npos && colon > 0 &&
      absl::SimpleAtoi(address.substr(colon + 1), &port) && port >= 0 && port <= 65535) {
    return absl::OkStatus();
  }
  return Invalid(flag, " is ", address, ", but must be HOST:PORT, with a port up to 65535");
}

absl::Status CheckOptions(const ServerOptions& options) {
  if (options.workers < 1 || options.workers > kMaxWorkers) {
    return Invalid("--workers is ", options.workers, ", but must be from 1 to ", kMaxWorkers);
  }
  if (options.queue_depth < 0) {
    return Invalid("--queue-depth is ", options.queue_depth, ", but must not be negative");
  }
  if (options.grace_period < absl::ZeroDuration() || options.grace_period > absl::Hours(24)) {
    return Invalid("--grace-period is ", absl::FormatDuration(options.grace_period),
                   ", but must be from 0 to a day");
  }
  if (options.goaway_delay < absl::ZeroDuration()) {
    return Invalid("--goaway-delay is ", absl::FormatDuration(options.goaway_delay),
                   ", but must not be negative");
  }
  if (options.shared_memory_fd >= 0 && !options.listen.empty() &&
      !absl::StartsWith(options.listen, "unix:"))
    return Invalid(
        "--shared-memory-fd needs --listen unix:PATH, since every caller can read that memory");
  LACUNA_RETURN_IF_ERROR(CheckAddress("--listen", options.listen));
  LACUNA_RETURN_IF_ERROR(CheckPositive("--max-streams", options.max_streams));
  LACUNA_RETURN_IF_ERROR(CheckPositive("--max-unknowns", options.max_unknowns));
  LACUNA_RETURN_IF_ERROR(CheckPositive("--max-solve-time", options.max_solve_time));
  LACUNA_RETURN_IF_ERROR(CheckPositive("--stall-timeout", options.stall_timeout));
  // Clients count on gRPC's usual 4 MiB, and protobuf cannot hold 2 GiB.
  LACUNA_RETURN_IF_ERROR(
      CheckBytes("--max-message", options.max_message_bytes, 4 * kMiB, 1024 * kMiB));
  LACUNA_RETURN_IF_ERROR(CheckBytes("--max-memory", options.max_memory_bytes, 1));
  LACUNA_RETURN_IF_ERROR(CheckBytes("--array-cache", options.array_cache_bytes, 0));
  return CheckBytes("--operator-cache", options.operator_cache_bytes, 0);
}

}  // namespace lacuna::server
