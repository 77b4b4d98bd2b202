#include "server/daemon/log.h"

#include <poll.h>
#include <unistd.h>

#include <chrono>
#include <climits>
#include <cstddef>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"

namespace lacuna::server {
namespace {

constexpr std::size_t kMaxPendingBytes = 4 << 20;
constexpr std::size_t kMaxCallerText = 128;
constexpr int kPatienceMilliseconds = 100;
constexpr std::chrono::milliseconds kGatherTime{5};  // So that a busy server writes seldom.

// A JSON string of printable ASCII, whatever the text.
std::string Quoted(absl::string_view text) {
  std::string quoted = "\"";
  for (const char letter : text) {
    if (letter == '"' || letter == '\\') quoted += '\\';
    quoted += absl::ascii_isprint(letter) ? letter : '?';
  }
  return quoted + '"';
}

// A pipe that has room takes PIPE_BUF bytes at once, and keeps them together.
void WriteLines(absl::string_view lines, const std::stop_token& stop) {
  while (!lines.empty()) {
    pollfd output{.fd = STDERR_FILENO, .events = POLLOUT, .revents = 0};
    if (poll(&output, 1, kPatienceMilliseconds) <= 0) {
      if (stop.stop_requested()) return;
      continue;
    }
    absl::string_view piece = lines.substr(0, PIPE_BUF);
    if (const std::size_t end = piece.rfind('\n'); end != absl::string_view::npos) {
      piece = piece.substr(0, end + 1);
    }
    const ssize_t written = write(STDERR_FILENO, piece.data(), piece.size());
    if (written <= 0) return;
    lines.remove_prefix(written);
  }
}

}  // namespace

void Log::Info(absl::string_view message) { Add("info", "\"message\":" + Quoted(message)); }

void Log::Warn(absl::string_view message) { Add("warning", "\"message\":" + Quoted(message)); }

void Log::Write(const CallRecord& call) {
  std::string fields = absl::StrFormat(
      R"("method":"%s","status":"%s","peer":%s,"seconds":%.6f,"queue_seconds":%.6f,)"
      R"("work_seconds":%.6f,"received_bytes":%d,"sent_bytes":%d)",
      call.method, absl::StatusCodeToString(call.code), Quoted(call.peer),
      absl::ToDoubleSeconds(call.duration), absl::ToDoubleSeconds(call.queue_wait),
      absl::ToDoubleSeconds(call.work), call.received_bytes, call.sent_bytes);
  if (call.failed_items > 0) absl::StrAppend(&fields, ",\"failed_items\":", call.failed_items);
  if (!call.caller.empty())
    absl::StrAppend(&fields, ",\"caller\":", Quoted(call.caller.substr(0, kMaxCallerText)));
  if (!call.request_id.empty()) {
    absl::StrAppend(&fields, ",\"request_id\":", Quoted(call.request_id.substr(0, kMaxCallerText)));
  }
  Add(call.code == absl::StatusCode::kInternal ? "error" : "info", fields);
}

std::int64_t Log::dropped_lines() const {
  const std::scoped_lock lock(mutex_);
  return dropped_lines_;
}

void Log::Add(absl::string_view level, absl::string_view fields) {
  const std::string time =
      absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone());
  const std::scoped_lock lock(mutex_);
  if (pending_.size() > kMaxPendingBytes) {
    ++dropped_lines_;
    return;
  }
  if (pending_.empty()) added_.notify_one();
  absl::StrAppend(&pending_, R"({"time":")", time, R"(","level":")", level, "\",", fields, "}\n");
}

void Log::Flush(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (added_.wait(lock, stop, [this] { return !pending_.empty(); })) {
    const std::string lines = std::exchange(pending_, {});
    lock.unlock();
    WriteLines(lines, stop);
    std::this_thread::sleep_for(kGatherTime);
    lock.lock();
  }
}

}  // namespace lacuna::server
