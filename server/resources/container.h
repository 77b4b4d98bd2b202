// The limits that control groups put on this process.

#ifndef LACUNA_SERVER_RESOURCES_CONTAINER_H_
#define LACUNA_SERVER_RESOURCES_CONTAINER_H_

#include <filesystem>
#include <limits>

namespace lacuna::server {

struct ContainerLimits {
  double cores = std::numeric_limits<double>::infinity();
  double memory_bytes = std::numeric_limits<double>::infinity();
};

// The tightest limits of the process's groups and of their parents, in version 1 or 2. `root` is
// where /proc and /sys are.
ContainerLimits ReadContainerLimits(const std::filesystem::path& root = "/");

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_RESOURCES_CONTAINER_H_
