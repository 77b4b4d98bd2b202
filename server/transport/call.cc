#include "server/transport/call.h"

#include "core/runtime/cancellation.h"

namespace lacuna::server {
namespace {

// Work that is at its time limit still has to judge and write its answer.
constexpr absl::Duration kGrace = absl::Seconds(2);
constexpr double kGraceShare = 0.5;
constexpr absl::Duration kSetUpGrace =
    absl::Milliseconds(250);  // So that any limit allows an answer.

}  // namespace

absl::Duration Call::BeginLimitedWork(absl::Duration limit, int stages) {
  Cancellation& task = *Cancellation::current();
  const absl::Duration most = resources().options.max_solve_time;
  const absl::Duration elapsed = task.elapsed();
  task.set_limit(elapsed + (stages + kGraceShare) * most + kGrace);
  return std::min(limit, std::max(most - elapsed, absl::Nanoseconds(1)));
}

absl::StatusOr<Reservation> Call::Take(google::protobuf::Message& message, Use use) {
  return Parse(TakeRaw(), {.bytes = resources().options.max_message_bytes, .use = use}, memory(),
               message);
}

absl::Status Call::TakeAtOnce(google::protobuf::Message& message) {
  constexpr std::int64_t kShortBytes = 1 << 14;
  return Parse(TakeRaw(), {.bytes = kShortBytes, .may_wait = false}, memory(), message).status();
}

absl::Status Call::RunLimited(const Task& task, Workspace& workspace) {
  const absl::Duration most = resources().options.max_solve_time;
  Cancellation cancellation(
      stop(), most + kSetUpGrace);  // NOLINT(misc-const-correctness): the task may change it.
  try {
    return task(workspace);
  } catch (const Cancelled&) {
    if (stop().stop_requested()) return absl::CancelledError("the call was cancelled");
    return absl::ResourceExhaustedError(
        absl::StrCat("this request had no answer yet after ", absl::FormatDuration(most),
                     ", which is the server's limit (--max-solve-time)"));
  }
}

}  // namespace lacuna::server
