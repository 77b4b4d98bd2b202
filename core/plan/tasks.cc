#include "core/plan/tasks.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <vector>

#include "core/runtime/turn.h"

namespace lacuna {
namespace {

// A parallel loop cannot be left early, so a long list of tasks is cut into loops of this many.
constexpr Index kTasksPerLoop = 4096;

}  // namespace

absl::Status RunTasks(Index count, Task task, const std::stop_token& stop, Workspace& workspace) {
  std::vector<Workspace> serial(workspace.lanes());
  // Only the task that sets `failed` writes the other two.
  std::atomic<bool> failed = false;
  absl::Status failure;
  std::exception_ptr exception;
  for (Index first = 0; first < count && !failed; first += kTasksPerLoop) {
    workspace.ForParts(std::min(kTasksPerLoop, count - first), [&](Index part, int lane) {
      if (failed) return;
      try {
        Turn::Checkpoint();
        const absl::Status status = stop.stop_requested()
                                        ? absl::CancelledError("the call was cancelled")
                                        : task(first + part, serial[lane]);
        if (!status.ok() && !failed.exchange(true)) failure = status;
      } catch (...) {  // A part must not throw, but a task may run out of memory.
        if (!failed.exchange(true)) exception = std::current_exception();
      }
    });
  }
  if (exception) std::rethrow_exception(exception);
  return failure;
}

}  // namespace lacuna
