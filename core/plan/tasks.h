// Runs many independent pieces of work side by side, each of which may fail.

#ifndef LACUNA_CORE_PLAN_TASKS_H_
#define LACUNA_CORE_PLAN_TASKS_H_

#include <stop_token>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

using Task = absl::FunctionRef<absl::Status(Index number, Workspace& workspace)>;

// Runs the tasks numbered from 0 to `count` - 1 on the idle cores of `workspace`, giving each a
// serial workspace. The first failure, or a stop, skips those that have not begun and is returned.
absl::Status RunTasks(Index count, Task task, const std::stop_token& stop, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_TASKS_H_
