#include "core/runtime/workspace.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <latch>
#include <span>
#include <stop_token>
#include <thread>
#include <vector>

#include "core/runtime/buffer.h"
#include "core/runtime/cancellation.h"
#include "core/runtime/core_pool.h"

namespace lacuna {
namespace {

using ::testing::Each;

TEST(Workspace, RunsEveryPartOnceWhileTeamsComeAndGo) {
  CorePool pool(3);
  const auto work = [&pool] {
    for (int round = 0; round < 200; ++round) {
      Workspace workspace(pool);
      std::vector<int> visits(1 + round % 37, 0);
      for (int pass = 0; pass < 5; ++pass) {
        workspace.ForRanges(std::ssize(visits), 3, [&](Index begin, Index end) {
          for (Index i = begin; i < end; ++i) ++visits[i];
        });
      }
      EXPECT_THAT(visits, Each(5));
    }
  };
  const std::jthread other(work);
  work();
}

TEST(Workspace, UsesAnIdleCore) {
  CorePool pool(2);
  Workspace workspace(pool);
  std::latch both_running(2);
  std::atomic<int> lane_sum = 0;
  workspace.ForParts(2, [&](Index /*part*/, int lane) {
    both_running.arrive_and_wait();
    lane_sum += lane;
  });
  EXPECT_EQ(lane_sum, 1);
}

TEST(Workspace, TakesNoHelpWhenEveryCoreIsOccupied) {
  CorePool pool(2);
  const Workspace other(pool);
  Workspace workspace(pool);
  std::vector<int> lanes(1000, -1);
  workspace.ForParts(std::ssize(lanes), [&](Index part, int lane) {
    lanes[part] = lane;
    std::this_thread::yield();
  });
  EXPECT_THAT(lanes, Each(0));
}

TEST(Workspace, ReusesAlignedScratch) {
  Workspace workspace;
  const double* first = workspace.Borrow<double>(100).data();
  const auto outer = workspace.Borrow<double>(50);
  const auto inner = workspace.Borrow<float>(50);
  const std::span<const float> view = inner;
  EXPECT_EQ(outer.data(), first);
  EXPECT_NE(static_cast<const void*>(view.data()), outer.data());
  EXPECT_EQ(reinterpret_cast<std::uintptr_t>(view.data()) % kAlignment, 0U);
}

TEST(Workspace, LendsOneLargeBlockAtAnyDepth) {
  constexpr Index kLarge = 1 << 23;
  Workspace workspace;
  const double* first = workspace.Borrow<double>(kLarge).data();
  const auto small = workspace.Borrow<double>(50);
  const auto large = workspace.Borrow<double>(kLarge);
  EXPECT_NE(small.data(), first);
  EXPECT_EQ(large.data(), first);
}

TEST(Buffer, LongFillsAndCopiesAreWholeUnlessTheyAreCancelled) {
  constexpr Index kLength = 2 * kHugePage + 3;
  std::stop_source source;
  const Cancellation cancellation(source.get_token());
  const Buffer<float> sevens(kLength, 7);
  Buffer<float> copy = {1, 2};
  copy = sevens;
  EXPECT_EQ(std::ranges::count(copy, 7), kLength);
  source.request_stop();
  EXPECT_THROW(copy.assign(2 * kLength, 1), Cancelled);
  EXPECT_THROW(Buffer<double>(sevens.begin(), sevens.end()), Cancelled);
  EXPECT_THROW(Workspace().Borrow<double>(4 * kLength), Cancelled);
  EXPECT_THAT(Buffer<float>(3, 2), ::testing::ElementsAre(2, 2, 2));
}

}  // namespace
}  // namespace lacuna
