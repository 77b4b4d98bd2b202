#include "server/resources/scheduler.h"

#include <algorithm>
#include <ctime>
#include <exception>
#include <iterator>
#include <new>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/runtime/turn.h"

namespace lacuna::server {
namespace {

// While workers take jobs more often than this, the queue moves and needs no spare thread.
constexpr std::chrono::milliseconds kStuckAfter{2};

constexpr int kOverflowPlaces = 16;

absl::Status QueueFull(int depth) {
  return absl::UnavailableError(absl::StrCat("the server is busy: its queue of ", depth,
                                             " calls is full (--queue-depth); try again later"));
}

std::chrono::nanoseconds ThreadTime() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace

// What a started job holds. It is made, resumed and ended under the scheduler's lock.
class Scheduler::JobTurn final : public Turn {
 public:
  JobTurn(Scheduler& scheduler, const Entry& entry, const Job& job)
      : scheduler_(scheduler),
        job_(job),
        ticket_(entry.ticket),
        overflows_(entry.overflows),
        is_waiting_call_(entry.is_first) {
    if (scheduler_.running_ < scheduler_.cores_.cores()) {
      TakeWorker();
      return;
    }
    on_trial_ = scheduler_.trying_ = true;
    trial_start_ = Clock::now();
    trial_thread_time_ = ThreadTime();
  }

  ~JobTurn() override {
    if (is_waiting_call_) --scheduler_.waiting_calls_;
    if (on_trial_) scheduler_.trying_ = false;
    if (has_worker_) --scheduler_.running_;
    scheduler_.ResumePaused();
  }

  void Resume() {
    TakeWorker();
    resumed_.notify_one();
  }

 private:
  void TakeWorker() {
    if (std::exchange(is_waiting_call_, false)) --scheduler_.waiting_calls_;
    has_worker_ = true;
    ++scheduler_.running_;
    scheduler_.last_start_ = Clock::now();
  }

  bool MustWait(bool long_work) override {
    return on_trial_ && (long_work || (Clock::now() - trial_start_ > kTrialTime &&
                                       ThreadTime() - trial_thread_time_ > kTrialTime));
  }

  // A job that is stopped meanwhile goes on without a worker, only to unwind.
  void Wait() override {
    if (overflows_) {
      job_.fail(QueueFull(scheduler_.queue_depth_));
      return;
    }
    std::unique_lock lock(scheduler_.mutex_);
    if (!scheduler_.closed_) scheduler_.AddThread();
    on_trial_ = scheduler_.trying_ = false;
    scheduler_.paused_.emplace(ticket_, this);
    scheduler_.ResumePaused();
    resumed_.wait(lock, job_.stop, [this] { return has_worker_; });
    scheduler_.paused_.erase(ticket_);
  }

  Scheduler& scheduler_;
  const Job& job_;
  const std::uint64_t ticket_;
  const bool overflows_;
  bool is_waiting_call_;
  bool has_worker_ = false;
  bool on_trial_ = false;
  Clock::time_point trial_start_;
  std::chrono::nanoseconds trial_thread_time_{};
  std::condition_variable_any resumed_;
};

Scheduler::Scheduler(int workers, int queue_depth) : queue_depth_(queue_depth), cores_(workers) {
  const std::scoped_lock lock(mutex_);
  for (int i = 0; i <= workers; ++i) AddThread();
}

Scheduler::~Scheduler() {
  {
    const std::scoped_lock lock(mutex_);
    closed_ = true;
    ResumePaused();
  }
  wake_.notify_all();
  threads_.clear();
}

absl::Status Scheduler::Admit(Job job) {
  {
    const std::scoped_lock lock(mutex_);
    const int idle = cores_.cores() - running_;
    const int excess = waiting_calls_ - idle - queue_depth_;
    if (excess >= (job.may_overflow ? kOverflowPlaces : 0)) return QueueFull(queue_depth_);
    Enqueue(std::move(job), /*is_first=*/true, /*overflows=*/excess >= 0);
  }
  wake_.notify_one();
  return absl::OkStatus();
}

void Scheduler::Continue(Job job) {
  {
    const std::scoped_lock lock(mutex_);
    Enqueue(std::move(job), /*is_first=*/false, /*overflows=*/false);
  }
  wake_.notify_one();
}

void Scheduler::DropStopped() {
  std::vector<Entry> dropped;  // Outlives the lock: a job may own much memory.
  const std::scoped_lock lock(mutex_);
  for (auto entry = queue_.begin(); entry != queue_.end();) {
    if (!entry->job.stop.stop_requested()) {
      ++entry;
      continue;
    }
    if (entry->is_first) --waiting_calls_;
    dropped.push_back(std::move(*entry));
    entry = queue_.erase(entry);
  }
  ResumePaused();
}

Scheduler::Load Scheduler::load() const {
  const std::scoped_lock lock(mutex_);
  return {.running = running_,
          .queued = static_cast<int>(queue_.size() + paused_.size()) + (trying_ ? 1 : 0)};
}

void Scheduler::Enqueue(Job job, bool is_first, bool overflows) {
  queue_.push_back({.job = std::move(job),
                    .is_first = is_first,
                    .overflows = overflows,
                    .ticket = next_ticket_++});
  if (is_first) ++waiting_calls_;
}

void Scheduler::AddThread() {
  Threads added(1);  // Spliced in only if the system grants the thread.
  added.front() = std::jthread([this, self = added.begin()] { Work(self); });
  threads_.splice(threads_.end(), added);
}

// Gives free workers to the paused jobs that are next in line.
void Scheduler::ResumePaused() {
  while (running_ < cores_.cores() && !paused_.empty() &&
         (closed_ || queue_.empty() || paused_.begin()->first < queue_.front().ticket)) {
    paused_.extract(paused_.begin()).mapped()->Resume();
  }
}

// Returns the job to run or to try, unless the scheduler has closed.
Scheduler::Queue::iterator Scheduler::AwaitJob(std::unique_lock<std::mutex>& lock) {
  while (!closed_) {
    if (running_ < cores_.cores() && !queue_.empty()) return queue_.begin();
    const auto small =
        trying_ ? queue_.end() : std::find_if(queue_.begin(), queue_.end(), [](const Entry& entry) {
          return entry.job.may_be_small;
        });
    if (small == queue_.end()) {
      wake_.wait(lock);
    } else if (const Clock::time_point stuck = last_start_ + kStuckAfter; Clock::now() < stuck) {
      wake_.wait_until(lock, stuck);
    } else {
      return small;
    }
  }
  return queue_.end();
}

void Scheduler::Work(Threads::iterator self) {
  std::jthread predecessor;  // Joined after the lock is released.
  std::unique_lock lock(mutex_);
  while (closed_ || std::ssize(threads_) <= cores_.cores() + 1 + std::ssize(paused_)) {
    const auto next = AwaitJob(lock);
    if (closed_) return;
    Job job = std::move(next->job);
    const JobTurn turn(*this, *next, job);
    queue_.erase(next);
    ResumePaused();
    if (!queue_.empty()) wake_.notify_one();
    lock.unlock();
    if (!job.stop.stop_requested()) Run(job);
    job = {};  // Outside the lock: it may own much memory.
    lock.lock();
  }
  // A pause has ended, which leaves a thread too many.
  predecessor = std::exchange(retired_, std::move(*self));
  threads_.erase(self);
  wake_.notify_one();
}

void Scheduler::Run(const Job& job) {
  absl::Status status;
  try {
    Workspace workspace(cores_);
    status = job.run(workspace);
  } catch (const std::bad_alloc&) {
    status = absl::ResourceExhaustedError("the server ran out of memory");
  } catch (const std::exception& error) {
    status = absl::InternalError(absl::StrCat("the server failed: ", error.what()));
  } catch (...) {
    status = absl::InternalError("the server failed");
  }
  if (!status.ok()) job.fail(std::move(status));
}

}  // namespace lacuna::server
