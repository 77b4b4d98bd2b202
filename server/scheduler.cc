#include "server/scheduler.h"

#include <algorithm>
#include <exception>
#include <new>
#include <utility>

#include "absl/strings/str_cat.h"

namespace lacuna::server {

Scheduler::Scheduler(int workers, int queue_depth) : queue_depth_(queue_depth), cores_(workers) {
  for (int i = 0; i < workers; ++i) workers_.emplace_back([this] { Work(); });
}

Scheduler::~Scheduler() {
  const std::scoped_lock lock(mutex_);
  closed_ = true;
  wake_.notify_all();
}

absl::Status Scheduler::Admit(Job job) {
  {
    const std::scoped_lock lock(mutex_);
    const int idle = cores_.cores() - running_;
    if (waiting_calls_ - idle >= queue_depth_) {
      return absl::UnavailableError(
          absl::StrCat("the server is busy: its queue of ", queue_depth_,
                       " calls is full (--queue-depth); try again later"));
    }
    queue_.push_back({.job = std::move(job), .is_first = true});
    ++waiting_calls_;
  }
  wake_.notify_one();
  return absl::OkStatus();
}

void Scheduler::Continue(Job job) {
  {
    const std::scoped_lock lock(mutex_);
    queue_.push_back({.job = std::move(job), .is_first = false});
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
}

Scheduler::Load Scheduler::load() const {
  const std::scoped_lock lock(mutex_);
  return {.running = running_, .queued = static_cast<int>(queue_.size())};
}

void Scheduler::Work() {
  std::unique_lock lock(mutex_);
  while (true) {
    wake_.wait(lock, [this] { return closed_ || !queue_.empty(); });
    if (closed_) return;
    {
      const Entry entry = std::move(queue_.front());
      queue_.pop_front();
      if (entry.is_first) --waiting_calls_;
      ++running_;
      lock.unlock();
      if (!entry.job.stop.stop_requested()) Run(entry.job);
    }
    lock.lock();
    --running_;
  }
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
