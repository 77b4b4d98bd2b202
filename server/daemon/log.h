// lacunad's log: a JSON object to a line, on standard error.

#ifndef LACUNA_SERVER_DAEMON_LOG_H_
#define LACUNA_SERVER_DAEMON_LOG_H_

#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <stop_token>
#include <string>
#include <thread>

#include "absl/strings/string_view.h"
#include "server/resources/observer.h"

namespace lacuna::server {

// A reader that falls far behind loses lines. It never holds up a call, or the exit.
class Log {
 public:
  void Info(absl::string_view message);
  void Warn(absl::string_view message);
  void Write(const CallRecord& call);

  std::int64_t dropped_lines() const;

 private:
  void Add(absl::string_view level, absl::string_view fields);
  void Flush(const std::stop_token& stop);

  mutable std::mutex mutex_;
  std::condition_variable_any added_;
  std::string pending_;
  std::int64_t dropped_lines_ = 0;
  std::jthread writer_{[this](const std::stop_token& stop) { Flush(stop); }};
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_DAEMON_LOG_H_
