#include <gtest/gtest.h>
#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <map>
#include <memory>
#include <string>

#include "server/resources/container.h"
#include "server/resources/lru_cache.h"

namespace lacuna::server {
namespace {

ContainerLimits LimitsOf(const std::map<std::string, std::string>& files) {
  const std::filesystem::path root = testing::TempDir() + "cgroups" + std::to_string(getpid());
  for (const auto& [name, text] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  }
  const ContainerLimits limits = ReadContainerLimits(root);
  std::filesystem::remove_all(root);
  return limits;
}

TEST(Container, TheTightestGroupOfVersionTwoCounts) {
  const ContainerLimits limits = LimitsOf({{"proc/self/cgroup", "0::/pod/app\n"},
                                           {"sys/fs/cgroup/pod/memory.max", "1000\n"},
                                           {"sys/fs/cgroup/pod/cpu.max", "max 100000\n"},
                                           {"sys/fs/cgroup/pod/app/memory.max", "max\n"},
                                           {"sys/fs/cgroup/pod/app/cpu.max", "150000 100000\n"}});
  EXPECT_EQ(limits.memory_bytes, 1000);
  EXPECT_EQ(limits.cores, 1.5);
}

TEST(Container, VersionOneMayShowItsOwnGroupAtTheTop) {
  std::map<std::string, std::string> files = {
      {"proc/self/cgroup", "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n"},
      {"sys/fs/cgroup/memory/memory.limit_in_bytes", "4096\n"},
      {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "300000\n"},
      {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n"}};
  EXPECT_EQ(LimitsOf(files).memory_bytes, 4096);
  EXPECT_EQ(LimitsOf(files).cores, 3);
  files["sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us"] = "-1\n";
  EXPECT_TRUE(std::isinf(LimitsOf(files).cores));
  EXPECT_TRUE(std::isinf(LimitsOf({}).memory_bytes));
}

TEST(Cache, NeverForgetsAValueInUse) {
  LruCache<int> cache(2, 10);
  const auto insert = [&cache](const char* key, int bytes) {
    return cache.Insert(key, std::make_shared<int>(0), bytes);
  };
  ASSERT_TRUE(insert("oldest", 1));
  const std::shared_ptr<const int> held = cache.Find("oldest");
  ASSERT_TRUE(insert("idle", 1));
  EXPECT_FALSE(insert("too large", 2));
  EXPECT_TRUE(cache.Find("idle"));
  EXPECT_TRUE(insert("new", 1));
  EXPECT_FALSE(cache.Find("idle"));
  EXPECT_TRUE(cache.EvictOne());
  EXPECT_FALSE(cache.EvictOne());
  EXPECT_EQ(cache.Find("oldest"), held);
}

}  // namespace
}  // namespace lacuna::server
