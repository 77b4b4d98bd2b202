// What the items of one batch share, made once enough of them have come to repay it, and then kept
// in the cache of operators.

#ifndef LACUNA_SERVER_CALLS_SHARED_WORK_H_
#define LACUNA_SERVER_CALLS_SHARED_WORK_H_

#include <memory>
#include <mutex>

#include "core/recover/greedy/unit_columns.h"
#include "server/resources/memory_budget.h"
#include "server/translate/model_request.h"

namespace lacuna::server {

class SharedWork {
 public:
  // Counts more items. Returns null until the work is ready; no caller waits for another to do it.
  const UnitColumns* For(const BuiltModel& built, Index items, Call& call, Workspace& workspace);

 private:
  std::mutex mutex_;
  Index items_ = 0;
  const BuiltModel* built_ = nullptr;  // Set by the one caller that does the work.
  Reservation reservation_;
  std::shared_ptr<const BuiltModel> shared_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_CALLS_SHARED_WORK_H_
