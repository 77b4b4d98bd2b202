#include "core/plan/tasks.h"

#include <algorithm>
#include <atomic>

#include "core/runtime/turn.h"

namespace lacuna {
namespace {

// A parallel loop cannot be left early, so a long list of tasks is cut into loops of this many.
constexpr Index kTasksPerLoop = 4096;

}  // namespace

absl::Status RunTasks(Index count, Task task, const std::stop_token& stop, Workspace& workspace) {
  std::atomic<bool> failed = false;
  absl::Status failure;  // Only the task that sets `failed` writes it.
  for (Index first = 0; first < count && !failed; first += kTasksPerLoop) {
    workspace.ForPartsAlone(
        std::min(kTasksPerLoop, count - first), [&](Index part, Workspace& own) {
          if (failed) return;
          Turn::Checkpoint();
          const absl::Status status = stop.stop_requested()
                                          ? absl::CancelledError("the call was cancelled")
                                          : task(first + part, own);
          if (!status.ok() && !failed.exchange(true)) failure = status;
        });
  }
  return failure;
}

}  // namespace lacuna
