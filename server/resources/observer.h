// What a server tells its log and its metrics.

#ifndef LACUNA_SERVER_RESOURCES_OBSERVER_H_
#define LACUNA_SERVER_RESOURCES_OBSERVER_H_

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace lacuna::server {

// A call that has ended. The text of its status is left out, because that may quote the data.
struct CallRecord {
  absl::string_view method;
  absl::StatusCode code = absl::StatusCode::kOk;
  std::string peer;
  std::string caller;      // The name of its token or certificate, if it has one.
  std::string request_id;  // The caller's x-request-id, unchecked.
  absl::Duration duration;
  absl::Duration queue_wait;  // Before its first job started, and while a job was paused.
  absl::Duration work;        // Summed over its jobs.
  std::int64_t received_bytes = 0;
  std::int64_t sent_bytes = 0;
  std::int64_t failed_items = 0;  // Of a batch.
};

// A server at one moment.
struct Snapshot {
  int busy_workers = 0;
  int queued_jobs = 0;
  int open_calls = 0;
  std::int64_t reserved_bytes = 0;

  struct Cache {
    std::int64_t bytes = 0;
    std::int64_t hits = 0;
    std::int64_t misses = 0;
    std::int64_t evictions = 0;
  };
  Cache arrays;
  Cache operators;
};

// Called from many threads at once. It must not block.
class Observer {
 public:
  virtual ~Observer() = default;

  virtual void OnCall(const CallRecord& call) = 0;
  virtual void OnFailedItem(absl::string_view method, absl::StatusCode code) = 0;
  // `termination` is the name of a value of the API's Termination.
  virtual void OnSolve(const std::string& termination) = 0;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_OBSERVER_H_
