// Lends idle cores to running computations.

#ifndef LACUNA_CORE_RUNTIME_CORE_POOL_H_
#define LACUNA_CORE_RUNTIME_CORE_POOL_H_

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <stop_token>
#include <thread>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/runtime/space.h"

namespace lacuna {

// Runs one part of a parallel loop. Parts that run at the same time have different lanes, so the
// lane can index scratch memory. If it throws, the parts that have not begun are skipped, and
// the loop throws the same once the others have ended.
using PartFunction = absl::FunctionRef<void(Index part, int lane)>;

// A budget of cores and the helper threads that use the spare ones.
//
// Each live Team occupies one core with its own thread. Helpers join a team only while teams and
// helpers together fit the budget, and leave between parts as soon as they do not.
class CorePool {
 public:
  class Team;

  explicit CorePool(int cores);

  int cores() const { return cores_; }

 private:
  struct Loop;

  void RequestHelp(const std::shared_ptr<Loop>& loop);
  void Serve(const std::stop_token& stop, int lane);
  void Assist(Loop& loop, int lane);
  bool LeaveIfOversubscribed();

  const int cores_;
  std::atomic<int> occupied_ = 0;
  std::mutex mutex_;
  std::condition_variable_any requested_;
  std::deque<std::shared_ptr<Loop>> requests_;
  std::vector<std::jthread> helpers_;  // Last, so that they stop first.
};

// One computation's claim on the pool, used from the thread that runs the computation.
class CorePool::Team {
 public:
  explicit Team(CorePool& pool);
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  int lanes() const { return pool_.cores(); }

  // Runs every part in [0, parts) once, here or on a helper, and returns when all are done.
  void Run(Index parts, PartFunction function);

 private:
  CorePool& pool_;
  std::shared_ptr<Loop> loop_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RUNTIME_CORE_POOL_H_
