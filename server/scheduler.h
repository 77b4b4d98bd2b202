// The threads that compute, and the bounded queue in front of them.

#ifndef LACUNA_SERVER_SCHEDULER_H_
#define LACUNA_SERVER_SCHEDULER_H_

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>
#include <vector>

#include "absl/status/status.h"
#include "core/linalg/core_pool.h"
#include "core/linalg/workspace.h"

namespace lacuna::server {

// Runs jobs in the order of their arrival. Each gets a workspace on one shared pool of cores, so a
// job borrows the cores of idle workers and gives them back when other jobs start.
class Scheduler {
 public:
  struct Job {
    std::function<absl::Status(Workspace&)> run;
    std::function<void(absl::Status)> fail;  // Told when `run` returns an error, or throws.
    std::stop_token stop;                    // A job that is stopped while it waits never runs.
  };

  struct Load {
    int running = 0;
    int queued = 0;
  };

  Scheduler(int workers, int queue_depth);
  ~Scheduler();  // Waits for the running jobs, and drops the rest.

  // Queues the first job of a call, or refuses it as UNAVAILABLE. It never blocks.
  absl::Status Admit(Job job);

  // Queues a later job of an admitted call, which must itself bound how many it has waiting. Going
  // to the back of the queue is what keeps a long stream from starving other calls.
  void Continue(Job job);

  // Frees the places of stopped jobs now, not when their turn comes.
  void DropStopped();

  Load load() const;

 private:
  struct Entry {
    Job job;
    bool is_first = false;
  };

  void Work();
  void Run(const Job& job);

  const int queue_depth_;
  CorePool cores_;
  mutable std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<Entry> queue_;
  int waiting_calls_ = 0;  // Entries that are the first of their call.
  int running_ = 0;
  bool closed_ = false;
  std::vector<std::jthread> workers_;  // Last, so that they are joined first.
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_SCHEDULER_H_
