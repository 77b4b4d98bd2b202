#include "server/resources/container.h"

#include <algorithm>
#include <fstream>
#include <string>
#include <vector>

#include "absl/strings/str_split.h"

namespace lacuna::server {
namespace {

using std::filesystem::path;

// The positive numbers that a file starts with. Having no limit is spelt "max" or -1.
std::vector<double> Numbers(const path& file) {
  std::ifstream stream(file);
  std::vector<double> numbers;
  for (double number = 0; stream >> number && number > 0;) numbers.push_back(number);
  return numbers;
}

void Tighten(const path& group, ContainerLimits& limits) {
  for (const char* name : {"memory.max", "memory.limit_in_bytes"}) {
    for (const double bytes : Numbers(group / name)) {
      limits.memory_bytes = std::min(limits.memory_bytes, bytes);
    }
  }
  std::vector<double> quota_and_period;
  for (const char* name : {"cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"}) {
    for (const double number : Numbers(group / name)) quota_and_period.push_back(number);
  }
  if (quota_and_period.size() == 2) {
    limits.cores = std::min(limits.cores, quota_and_period[0] / quota_and_period[1]);
  }
}

}  // namespace

ContainerLimits ReadContainerLimits(const path& root) {
  ContainerLimits limits;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    // A number, the controllers (none in version 2) and the group.
    const std::vector<std::string> fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() != 3) continue;
    // A container may see its own group at the top, whatever the path says.
    path group = root / "sys/fs/cgroup" / fields[1];
    Tighten(group, limits);
    for (const path& step : path(fields[2]).relative_path()) Tighten(group /= step, limits);
  }
  return limits;
}

}  // namespace lacuna::server
