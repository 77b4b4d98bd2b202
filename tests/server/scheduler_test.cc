#include "server/resources/scheduler.h"

#include <gtest/gtest.h>

#include <atomic>
#include <chrono>
#include <deque>
#include <functional>
#include <future>
#include <latch>
#include <new>
#include <stop_token>
#include <thread>
#include <vector>

#include "core/runtime/turn.h"

namespace lacuna::server {
namespace {

Scheduler::Job MakeJob(const std::function<void()>& body, const std::stop_token& stop = {}) {
  return {.run =
              [body](Workspace&) {
                body();
                return absl::OkStatus();
              },
          .fail = [](const absl::Status& status) { ADD_FAILURE() << status; },
          .stop = stop};
}

Scheduler::Job OnTrial(Scheduler::Job job) {
  job.may_be_small = true;
  return job;
}

// A scheduler whose only worker is busy until it is released.
class StuckScheduler : public testing::Test {
 protected:
  StuckScheduler() {
    scheduler.Continue(MakeJob([this] { release.get_future().wait(); }));
    while (scheduler.load().running == 0) std::this_thread::yield();
  }

  // Trials go in order, so this also waits for the earlier ones to end.
  void RunSmallJob() {
    std::promise<void>& done = small_jobs.emplace_back();
    scheduler.Continue(OnTrial(MakeJob([&done] { done.set_value(); })));
    done.get_future().wait();
  }

  std::promise<void> release;
  std::deque<std::promise<void>> small_jobs;
  Scheduler scheduler{1, 3};
};

TEST_F(StuckScheduler, SmallJobsPassLongOnesWhichKeepTheirOrder) {
  std::vector<int> order;
  std::promise<void> done;
  const auto declared_long = [&] {
    Turn::ExpectLongWork();
    order.push_back(0);
  };
  const auto found_long = [&] {
    while (scheduler.load().queued > 0) Turn::Checkpoint();
    order.push_back(2);
    done.set_value();
  };
  EXPECT_TRUE(scheduler.Admit(OnTrial(MakeJob(declared_long))).ok());
  EXPECT_TRUE(scheduler.Admit(MakeJob([&] { order.push_back(1); })).ok());
  EXPECT_TRUE(scheduler.Admit(OnTrial(MakeJob(found_long))).ok());
  RunSmallJob();
  EXPECT_TRUE(order.empty());
  EXPECT_TRUE(absl::IsUnavailable(scheduler.Admit(OnTrial(MakeJob([] { ADD_FAILURE(); })))));
  release.set_value();
  done.get_future().wait();
  EXPECT_EQ(order, std::vector({0, 1, 2}));
}

TEST_F(StuckScheduler, AStopEndsAPause) {
  std::stop_source stop;
  std::promise<void> unwound;
  const auto body = [&] {
    Turn::ExpectLongWork();
    unwound.set_value();
  };
  EXPECT_TRUE(scheduler.Admit(OnTrial(MakeJob(body, stop.get_token()))).ok());
  RunSmallJob();
  stop.request_stop();
  unwound.get_future().wait();
  RunSmallJob();
  EXPECT_EQ(scheduler.load().running, 1);
  release.set_value();
}

TEST_F(StuckScheduler, AFullQueueTriesATinyJobButRefusesItIfItIsLong) {
  for (int i = 0; i < 3; ++i) EXPECT_TRUE(scheduler.Admit(MakeJob([] {})).ok());
  std::promise<absl::Status> failure;
  Scheduler::Job job = OnTrial(MakeJob(Turn::ExpectLongWork));
  job.may_overflow = true;
  job.fail = [&](const absl::Status& status) { failure.set_value(status); };
  EXPECT_TRUE(scheduler.Admit(job).ok());
  EXPECT_TRUE(absl::IsUnavailable(failure.get_future().get()));
  RunSmallJob();
  release.set_value();
}

TEST(Scheduler, ACrowdOfPausingAndStoppedJobsNeverExceedsTheWorkers) {
  constexpr int kWorkers = 3;
  constexpr int kJobs = 300;
  std::atomic<int> working = 0;
  std::latch done(kJobs);
  Scheduler scheduler(kWorkers, kJobs);
  for (int i = 0; i < kJobs; ++i) {
    const auto body = [&] {
      Turn::ExpectLongWork();
      EXPECT_LE(++working, kWorkers);
      std::this_thread::sleep_for(std::chrono::milliseconds(3));
      --working;
      done.count_down();
    };
    EXPECT_TRUE(scheduler.Admit(i % 3 == 0 ? MakeJob(body) : OnTrial(MakeJob(body))).ok());
    std::stop_source stop;
    scheduler.Continue(OnTrial(MakeJob(Turn::ExpectLongWork, stop.get_token())));
    std::this_thread::yield();
    stop.request_stop();
    scheduler.DropStopped();
  }
  done.wait();
}

TEST(Scheduler, FullQueueRefusesUntilAStoppedJobIsDropped) {
  std::latch started(1);
  std::latch release(1);
  std::latch done(2);
  std::stop_source stop;
  Scheduler scheduler(1, 1);
  ASSERT_TRUE(scheduler
                  .Admit(MakeJob([&] {
                    started.count_down();
                    release.wait();
                  }))
                  .ok());
  started.wait();
  EXPECT_TRUE(scheduler.Admit(MakeJob([] { ADD_FAILURE(); }, stop.get_token())).ok());
  EXPECT_TRUE(absl::IsUnavailable(scheduler.Admit(MakeJob([] { ADD_FAILURE(); }))));
  scheduler.Continue(MakeJob([&] { done.count_down(); }));
  stop.request_stop();
  scheduler.DropStopped();
  EXPECT_TRUE(scheduler.Admit(MakeJob([&] { done.count_down(); })).ok());
  release.count_down();
  done.wait();
}

TEST(Scheduler, IdleWorkersTakeJobsTogetherWithoutAQueue) {
  std::latch all(3);
  Scheduler scheduler(2, 0);
  for (int i = 0; i < 2; ++i) {
    ASSERT_TRUE(scheduler.Admit(MakeJob([&] { all.arrive_and_wait(); })).ok());
  }
  all.arrive_and_wait();
}

TEST(Scheduler, AnExceptionFailsItsJobAndSparesTheWorker) {
  std::promise<absl::Status> failure;
  std::latch next(1);
  Scheduler scheduler(1, 4);
  Scheduler::Job job = MakeJob([] { throw std::bad_alloc(); });
  job.fail = [&](const absl::Status& status) { failure.set_value(status); };
  ASSERT_TRUE(scheduler.Admit(job).ok());
  ASSERT_TRUE(scheduler.Admit(MakeJob([&] { next.count_down(); })).ok());
  EXPECT_TRUE(absl::IsResourceExhausted(failure.get_future().get()));
  next.wait();
}

}  // namespace
}  // namespace lacuna::server
