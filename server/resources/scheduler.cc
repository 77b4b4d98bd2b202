#include "server/resources/scheduler.h"

#include <algorithm>
#include <ctime>
#include <exception>
#include <iterator>
#include <new>
#include <system_error>
#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/runtime/turn.h"

namespace lacuna::server {
namespace {

// While workers take jobs more often than this, the queue moves and needs no spare thread.
constexpr std::chrono::milliseconds kStuckAfter{2};

constexpr int kOverflowPlaces = 16;

// How long a job keeps its worker, or its trial, before it looks whether another caller is owed
// that.
constexpr std::chrono::milliseconds kSlice{20};
constexpr std::chrono::milliseconds kTrialSlice{1};
constexpr int kMostParked = 512;  // Each has a thread.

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
  JobTurn(Scheduler& scheduler, Queue::iterator entry) : scheduler_(scheduler), entry_(entry) {
    entry_->turn = this;
    if (scheduler_.running_ < scheduler_.cores_.cores()) {
      TakeWorker();
      return;
    }
    scheduler_.active_.splice(scheduler_.active_.end(), scheduler_.queue_, entry_);
    on_trial_ = scheduler_.trying_ = true;
    since_ = looked_ = Clock::now();
    trial_thread_time_ = ThreadTime();
  }

  ~JobTurn() override {
    Release();
    scheduler_.Forget(*entry_);
    scheduler_.active_.erase(entry_);
    scheduler_.Dispatch();
  }

  void Resume() {
    TakeWorker();
    resumed_.notify_one();
  }

 private:
  Share& share() const { return entry_->share->second; }

  void TakeWorker() {
    scheduler_.active_.splice(scheduler_.active_.end(), scheduler_.queue_, entry_);
    scheduler_.Count(*entry_, false);
    has_worker_ = true;
    ++scheduler_.running_;
    ++share().running;
    since_ = looked_ = scheduler_.last_start_ = Clock::now();
    scheduler_.service_ = share().service;
  }

  void Release() {
    if (on_trial_ || has_worker_) share().service += Clock::now() - since_;
    if (std::exchange(on_trial_, false)) scheduler_.trying_ = false;
    if (!std::exchange(has_worker_, false)) return;
    --scheduler_.running_;
    --share().running;
  }

  // Whether the job that is next in line would also come before this one, and is another caller's.
  bool IsOwed() {
    const std::scoped_lock lock(scheduler_.mutex_);
    const auto next = scheduler_.Next(/*for_trial=*/on_trial_);
    if (next == scheduler_.queue_.end() || next->share == entry_->share || scheduler_.closed_ ||
        scheduler_.parked_ >= kMostParked)
      return false;
    const Share& other = next->share->second;
    if (on_trial_) return other.running < share().running && !entry_->overflows;
    return scheduler_.running_ == scheduler_.cores_.cores() &&
           std::pair(other.running, other.service) <
               std::pair(share().running - 1, share().service + (Clock::now() - since_));
  }

  bool MustWait(bool long_work) override {
    if (!on_trial_ && !has_worker_) return false;
    const Clock::time_point now = Clock::now();
    if (on_trial_ && (long_work || (now - since_ > kTrialTime &&
                                    ThreadTime() - trial_thread_time_ > kTrialTime)))
      return true;
    if (now - looked_ < (on_trial_ ? kTrialSlice : kSlice)) return false;
    looked_ = now;
    return IsOwed();
  }

  void Wait() override { Park(nullptr); }
  void WaitAside(absl::FunctionRef<void()> wait) override { Park(&wait); }

  // A job that is stopped meanwhile goes on without a worker, only to unwind.
  void Park(const absl::FunctionRef<void()>* wait) {
    if (entry_->overflows && on_trial_) {
      entry_->job.fail(QueueFull(scheduler_.queue_depth_));
      if (wait != nullptr) (*wait)();
      return;
    }
    std::unique_lock lock(scheduler_.mutex_);
    ++scheduler_.parked_;
    try {
      if (!scheduler_.closed_) scheduler_.AddThread();
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): it only slows the others.
    }
    Release();
    scheduler_.Count(*entry_, entry_->is_first);
    Queue& queue = scheduler_.queue_;
    if (wait != nullptr) {
      scheduler_.Dispatch();
      lock.unlock();
      (*wait)();
      lock.lock();
    }
    queue.splice(queue.end(), scheduler_.active_, entry_);
    scheduler_.Dispatch();
    if (!resumed_.wait(lock, entry_->job.stop, [this] { return has_worker_; }))
      scheduler_.active_.splice(scheduler_.active_.end(), queue, entry_);
    --scheduler_.parked_;
  }

  Scheduler& scheduler_;
  const Queue::iterator entry_;
  bool has_worker_ = false;
  bool on_trial_ = false;
  Clock::time_point since_;
  Clock::time_point looked_;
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
    Dispatch();
  }
  wake_.notify_all();
  threads_.clear();
}

absl::Status Scheduler::Admit(Job job) {
  std::function<void(absl::Status)> fail_displaced;
  {
    const std::scoped_lock lock(mutex_);
    const int idle = cores_.cores() - running_;
    int excess = waiting_calls_ - idle - queue_depth_;
    if (const Job* displaced = excess >= 0 ? Displace(job.caller) : nullptr) {
      fail_displaced = displaced->fail;
      excess = -1;
    }
    if (excess >= (job.may_overflow ? kOverflowPlaces : 0)) return QueueFull(queue_depth_);
    Enqueue(std::move(job), /*is_first=*/true, /*overflows=*/excess >= 0);
  }
  wake_.notify_one();
  if (fail_displaced) fail_displaced(QueueFull(queue_depth_));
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
  Queue dropped;  // Outlives the lock: a job may own much memory.
  const std::scoped_lock lock(mutex_);
  for (auto next = queue_.begin(); next != queue_.end();) {
    const auto entry = next++;
    if (entry->turn != nullptr || !entry->job.stop.stop_requested()) continue;
    Forget(*entry);
    dropped.splice(dropped.end(), queue_, entry);
  }
  Dispatch();
}

Scheduler::Load Scheduler::load() const {
  const std::scoped_lock lock(mutex_);
  return {.running = running_,
          .queued = static_cast<int>(queue_.size() + active_.size()) - running_};
}

void Scheduler::Enqueue(Job job, bool is_first, bool overflows) {
  const auto share = shares_.try_emplace(job.caller, Share{.service = service_}).first;
  ++share->second.jobs;
  queue_.push_back({.job = std::move(job),
                    .share = share,
                    .ticket = next_ticket_++,
                    .is_first = is_first,
                    .overflows = overflows});
  Count(queue_.back(), is_first);
}

void Scheduler::Count(Entry& entry, bool counts) {
  const int change =
      static_cast<int>(counts) - static_cast<int>(std::exchange(entry.counts, counts));
  waiting_calls_ += change;
  entry.share->second.waiting_calls += change;
}

void Scheduler::Forget(Entry& entry) {
  Count(entry, false);
  if (--entry.share->second.jobs == 0) shares_.erase(entry.share);
}

// Returns the job whose place is taken, if there is one. It no longer counts as waiting.
Scheduler::Job* Scheduler::Displace(const std::string& caller) {
  const auto own = shares_.find(caller);
  const int fair = 2 * (1 + (own == shares_.end() ? 0 : own->second.waiting_calls));
  const auto rank = [](const Entry& entry) {
    return std::pair(entry.share->second.waiting_calls, entry.ticket);
  };
  Entry* victim = nullptr;
  for (Queue* entries : {&queue_, &active_}) {
    for (Entry& entry : *entries) {
      if (entry.counts && entry.job.fail && rank(entry).first > fair &&
          (victim == nullptr || rank(entry) > rank(*victim)))
        victim = &entry;
    }
  }
  if (victim == nullptr) return nullptr;
  Count(*victim, victim->is_first = false);
  return &victim->job;
}

void Scheduler::AddThread() {
  Threads added(1);  // Spliced in only if the system grants the thread.
  added.front() = std::jthread([this, self = added.begin()] { Work(self); });
  threads_.splice(threads_.end(), added);
}

// Once the scheduler has closed, only jobs that have started go on.
Scheduler::Queue::iterator Scheduler::Next(bool for_trial) {
  const auto rank = [](const Entry& entry) {
    return std::tuple(entry.share->second.running, entry.share->second.service, entry.ticket);
  };
  auto best = queue_.end();
  for (auto entry = queue_.begin(); entry != queue_.end(); ++entry) {
    const bool started = entry->turn != nullptr;
    const bool suits = for_trial ? !started && entry->job.may_be_small : started || !closed_;
    if (suits && (best == queue_.end() || rank(*entry) < rank(*best))) best = entry;
  }
  return best;
}

// Gives free workers to the paused jobs that are next in line, and leaves new ones to the threads.
void Scheduler::Dispatch() {
  while (running_ < cores_.cores()) {
    const auto next = Next(/*for_trial=*/false);
    if (next == queue_.end() || next->turn == nullptr) return;
    next->turn->Resume();
  }
}

// Returns the job to run or to try, unless the scheduler has closed.
Scheduler::Queue::iterator Scheduler::AwaitJob(std::unique_lock<std::mutex>& lock) {
  while (!closed_) {
    Dispatch();
    const bool for_trial = running_ == cores_.cores();
    const auto next = for_trial && trying_ ? queue_.end() : Next(for_trial);
    const Clock::time_point stuck = last_start_ + kStuckAfter;
    if (next == queue_.end()) {
      wake_.wait(lock);
    } else if (for_trial && next->share->second.running > 0 && Clock::now() < stuck) {
      wake_.wait_until(lock, stuck);
    } else {
      return next;
    }
  }
  return queue_.end();
}

void Scheduler::Work(Threads::iterator self) {
  std::jthread predecessor;  // Joined after the lock is released.
  std::unique_lock lock(mutex_);
  while (closed_ || std::ssize(threads_) <= cores_.cores() + 1 + parked_) {
    const auto entry = AwaitJob(lock);
    if (closed_) return;
    const JobTurn turn(*this, entry);
    Dispatch();
    if (!queue_.empty()) wake_.notify_one();
    lock.unlock();
    if (!entry->job.stop.stop_requested()) Run(entry->job);
    lock.lock();
    Job ended = std::exchange(entry->job, {});
    lock.unlock();
    ended = {};  // Outside the lock: it may own much memory.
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
