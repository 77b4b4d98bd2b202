#include "server/scheduler.h"

#include <gtest/gtest.h>

#include <functional>
#include <future>
#include <latch>
#include <new>
#include <stop_token>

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
