#include "client/cli/formats/fault_guard.h"

#include <sys/time.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string_view>
#include <system_error>
#include <utility>

#include "client/cli/formats/failure.h"

namespace lacuna::cli {
namespace {

std::string_view last_words;

void SayAndExit(int /*signal*/) {
  _exit(write(STDERR_FILENO, last_words.data(), last_words.size()) < 0 ? kFailed : kBadInput);
}

void SetTimer(std::int64_t seconds) {
  const itimerval timer{.it_interval = {}, .it_value = {.tv_sec = seconds, .tv_usec = 0}};
  setitimer(ITIMER_PROF, &timer, nullptr);
}

}  // namespace

FaultGuard::FaultGuard(std::string message, const std::string& path)
    : message_("lacuna: " + std::move(message) + '\n'), stack_(1 << 16) {
  last_words = message_;
  const stack_t stack{.ss_sp = stack_.data(), .ss_flags = 0, .ss_size = stack_.size()};
  sigaltstack(&stack, &former_stack_);
  struct sigaction action {};
  action.sa_handler = SayAndExit;
  action.sa_flags = SA_ONSTACK;
  for (std::size_t i = 0; i < kSignals.size(); ++i)
    sigaction(kSignals[i], &action, &former_actions_[i]);
  constexpr std::uintmax_t kBytesPerSecond = 10'000;  // Leaves time for the best compression.
  std::error_code unknown;
  const std::uintmax_t size = std::filesystem::file_size(path, unknown);
  SetTimer(5 + static_cast<std::int64_t>(unknown ? 0 : size / kBytesPerSecond));
}

FaultGuard::~FaultGuard() {
  SetTimer(0);
  for (std::size_t i = 0; i < kSignals.size(); ++i)
    sigaction(kSignals[i], &former_actions_[i], nullptr);
  sigaltstack(&former_stack_, nullptr);
}

}  // namespace lacuna::cli
