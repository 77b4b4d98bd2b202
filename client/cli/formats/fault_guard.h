// matio and HDF5 can crash, or never return, on a damaged file.

#ifndef LACUNA_CLIENT_CLI_FORMATS_FAULT_GUARD_H_
#define LACUNA_CLIENT_CLI_FORMATS_FAULT_GUARD_H_

#include <array>
#include <csignal>
#include <string>
#include <vector>

namespace lacuna::cli {

// While it lives, a crash on this thread, or too much processor time, ends the command as bad input
// does, with `message`. There may be only one at a time, and no output may be pending.
class FaultGuard {
 public:
  // The time allowed grows with the size of the file at `path`.
  FaultGuard(std::string message, const std::string& path);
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

#endif  // LACUNA_CLIENT_CLI_FORMATS_FAULT_GUARD_H_
