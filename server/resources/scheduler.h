// The threads that compute, and the bounded queue in front of them.

#ifndef LACUNA_SERVER_RESOURCES_SCHEDULER_H_
#define LACUNA_SERVER_RESOURCES_SCHEDULER_H_

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <mutex>
#include <stop_token>
#include <string>
#include <thread>

#include "absl/status/status.h"
#include "core/runtime/core_pool.h"
#include "core/runtime/workspace.h"

namespace lacuna::server {

// Gives the next worker to the caller that has fewest, and has had least time. Each caller's jobs
// go in the order of their arrival. A long job hands its worker on, at a checkpoint, to a caller
// that has fewer than its own. A job borrows the cores of idle workers, and gives them back when
// others start.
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
    std::string caller = {};
  };

  struct Load {
    int running = 0;
    int queued = 0;  // With those that are on trial, paused, or waiting for memory.
  };

  Scheduler(int workers, int queue_depth);
  ~Scheduler();  // Waits for the jobs that have started, and drops the rest.

  // Queues the first job of a call, or refuses it as UNAVAILABLE. It never blocks. In a full
  // queue it takes the place of a caller that has far more waiting, whose newest job then fails.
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

  // A caller that has jobs.
  struct Share {
    int jobs = 0;
    int running = 0;
    int waiting_calls = 0;
    Clock::duration service{};  // The time that its jobs have had, from a common start.
  };
  using Shares = std::map<std::string, Share>;

  struct Entry {
    Job job;
    Shares::iterator share;
    std::uint64_t ticket = 0;  // Its place in line.
    bool is_first = false;
    bool counts = false;  // Whether it is one of the waiting calls.
    bool overflows = false;
    JobTurn* turn = nullptr;  // Once it has started.
  };
  using Queue = std::list<Entry>;

  // These need the lock.
  void Enqueue(Job job, bool is_first, bool overflows);
  void Count(Entry& entry, bool counts);
  void Forget(Entry& entry);
  Job* Displace(const std::string& caller);
  void AddThread();
  Queue::iterator Next(bool for_trial);
  void Dispatch();
  Queue::iterator AwaitJob(std::unique_lock<std::mutex>& lock);

  void Work(Threads::iterator self);
  void Run(const Job& job);

  const int queue_depth_;
  CorePool cores_;
  mutable std::mutex mutex_;
  std::condition_variable wake_;
  Shares shares_;
  Queue queue_;   // Jobs that want a worker, whether new or paused.
  Queue active_;  // Jobs that have a worker, are on trial, or wait for something else.
  std::uint64_t next_ticket_ = 0;
  int waiting_calls_ = 0;  // First jobs of their calls that have no worker.
  int running_ = 0;        // Jobs that have a worker.
  int parked_ = 0;         // Jobs that have a thread, but neither a worker nor the trial.
  bool trying_ = false;
  Clock::time_point last_start_;  // Of a job on a worker.
  Clock::duration service_{};     // Of the caller whose job that was.
  bool closed_ = false;
  Threads threads_;  // One for each worker and parked job, and one for trials.
  std::jthread retired_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_SCHEDULER_H_
