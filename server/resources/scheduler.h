// The threads that compute, and the bounded queue in front of them.

#ifndef LACUNA_SERVER_RESOURCES_SCHEDULER_H_
#define LACUNA_SERVER_RESOURCES_SCHEDULER_H_

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <mutex>
#include <stop_token>
#include <thread>

#include "absl/status/status.h"
#include "core/runtime/core_pool.h"
#include "core/runtime/workspace.h"

namespace lacuna::server {

// Gives workers to jobs in the order of their arrival. Each gets a workspace on one shared pool of
// cores, so a job borrows the cores of idle workers and gives them back when other jobs start.
//
// No size tells how long a solve will take. So while the workers are stuck on long jobs, waiting
// jobs are tried, one at a time, on a spare thread. A small one ends within its trial. Any other is
// paused at its next checkpoint (see Turn), and goes on when a worker comes to its place in line.
class Scheduler {
 public:
  using Clock = std::chrono::steady_clock;

  static constexpr std::chrono::milliseconds kTrialTime{10};  // Of the processor.

  struct Job {
    std::function<absl::Status(Workspace&)> run;
    std::function<void(absl::Status)> fail;  // Told when `run` returns an error, or throws.
    std::stop_token stop;                    // A job that is stopped while it waits never starts.
    bool may_be_small = false;               // Whether it deserves a trial.
    // Whether a full queue still lets it have that trial. If it proves long, it is then refused
    // through `fail`, which must request its stop.
    bool may_overflow = false;
  };

  struct Load {
    int running = 0;
    int queued = 0;  // With those that are on trial or paused.
  };

  Scheduler(int workers, int queue_depth);
  ~Scheduler();  // Waits for the jobs that have started, and drops the rest.

  // Queues the first job of a call, or refuses it as UNAVAILABLE. It never blocks.
  absl::Status Admit(Job job);

  // Queues a later job of an admitted call, which must itself bound how many it has waiting. Going
  // to the back of the queue is what keeps a long stream from starving other calls.
  void Continue(Job job);

  // Frees the places of stopped jobs now, not when their turn comes.
  void DropStopped();

  Load load() const;

 private:
  class JobTurn;
  using Threads = std::list<std::jthread>;

  struct Entry {
    Job job;
    bool is_first = false;
    bool overflows = false;
    std::uint64_t ticket = 0;  // Its place in line.
  };
  using Queue = std::deque<Entry>;

  // These need the lock.
  void Enqueue(Job job, bool is_first, bool overflows);
  void AddThread();
  void ResumePaused();
  Queue::iterator AwaitJob(std::unique_lock<std::mutex>& lock);

  void Work(Threads::iterator self);
  void Run(const Job& job);

  const int queue_depth_;
  CorePool cores_;
  mutable std::mutex mutex_;
  std::condition_variable wake_;
  Queue queue_;
  std::map<std::uint64_t, JobTurn*> paused_;  // By ticket.
  std::uint64_t next_ticket_ = 0;
  int waiting_calls_ = 0;  // First jobs of their calls that have had no worker yet.
  int running_ = 0;        // Jobs that have a worker.
  bool trying_ = false;
  Clock::time_point last_start_;  // Of a job on a worker.
  bool closed_ = false;
  Threads threads_;  // One for each worker and paused job, and one for trials.
  std::jthread retired_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_SCHEDULER_H_
