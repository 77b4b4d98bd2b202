// matio and HDF5 can crash, or never return, on a damaged file.

#ifndef LACUNA_CLIENT_CLI_FILES_FAULT_GUARD_H_
#define LACUNA_CLIENT_CLI_FILES_FAULT_GUARD_H_

#include <array>
#include <csignal>
#include <cstdint>
#include <string>
#include <vector>

namespace lacuna::cli {

// While it lives, a crash on this thread, or too much processor time, ends the command as bad input
// does, with `message`. There may be only one at a time, and no output may be pending.
class FaultGuard {
 public:
  FaultGuard(std::string message, std::int64_t seconds);
  ~FaultGuard();
  FaultGuard(const FaultGuard&) = delete;
  FaultGuard& operator=(const FaultGuard&) = delete;

 private:
  static constexpr std::array kSignals = {SIGABRT, SIGBUS, SIGFPE, SIGPROF, SIGSEGV};

  std::string message_;
  std::vector<char> stack_;  // The crash may be a stack overflow.
  stack_t former_stack_{};
  std::array<struct sigaction, kSignals.size()> former_actions_{};
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_FAULT_GUARD_H_
