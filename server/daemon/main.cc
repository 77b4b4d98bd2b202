// lacunad: serves until SIGTERM or SIGINT, and reads its secrets again on SIGHUP.

#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <exception>
#include <iostream>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/daemon/flags.h"
#include "server/daemon/log.h"
#include "server/daemon/metrics.h"
#include "server/resources/resident_memory.h"
#include "server/server.h"

// jemalloc's settings. It keeps freed pages until the server gives them back, and all threads share
// the large blocks, so that whichever worker comes next finds them.
// NOLINTNEXTLINE(readability-identifier-naming, misc-use-internal-linkage)
const char* malloc_conf = "dirty_decay_ms:-1,muzzy_decay_ms:0,oversize_threshold:131072,narenas:4";

namespace lacuna::server {
namespace {

// Tells the log and the metrics, where the flags ask for them.
class Reporter final : public Observer {
 public:
  Reporter(const Flags& flags, Log& log, Metrics& metrics)
      : flags_(flags), log_(log), metrics_(metrics) {}

  void OnCall(const CallRecord& call) override {
    if (!flags_.metrics_listen.empty()) metrics_.OnCall(call);
    if (!flags_.quiet) log_.Write(call);
  }

  void OnFailedItem(absl::string_view method, absl::StatusCode code) override {
    if (!flags_.metrics_listen.empty()) metrics_.OnFailedItem(method, code);
  }

  void OnSolve(const std::string& termination) override {
    if (!flags_.metrics_listen.empty()) metrics_.OnSolve(termination);
  }

 private:
  const Flags& flags_;
  Log& log_;
  Metrics& metrics_;
};

std::string Host(const std::string& address) { return address.substr(0, address.rfind(':')); }

std::string BoundAddress(const std::string& listen, int port) {
  return absl::StartsWith(listen, "unix:") ? listen : absl::StrCat(Host(listen), ":", port);
}

bool IsLocal(const std::string& listen) {
  const std::string host = Host(listen);
  const bool numeric = host.find_first_not_of("0123456789.") == std::string::npos;
  return absl::StartsWith(listen, "unix:") || (numeric && absl::StartsWith(host, "127.")) ||
         host == "localhost" || host == "[::1]";
}

void WarnIfExposed(const ServerOptions& options, Log& log) {
  if (IsLocal(options.listen)) return;
  const std::string where = "WARNING: listening beyond loopback, on " + options.listen;
  if (options.tls_cert.empty()) {
    log.Warn(where + ", without TLS: the network can read data and tokens. Set --tls-cert.");
  }
  if (options.token_file.empty() && options.tls_client_ca.empty()) {
    log.Warn(where + ", without authentication: anyone who reaches the port can use this " +
             "server. Set --token-file or --tls-client-ca.");
  }
}

void TerminateAtEndOfInput() {
  char ignored = 0;
  for (ssize_t count = 1; count > 0 || (count < 0 && errno == EINTR);)
    count = read(STDIN_FILENO, &ignored, 1);
  kill(getpid(), SIGTERM);
}

void Reload(Server& server, Log& log) {
  if (const absl::Status status = server.Reload(); !status.ok()) {
    log.Warn(absl::StrCat("cannot reload, so the tokens and certificates stay as they were: ",
                          status.message()));
  } else {
    log.Info("reloaded the tokens and certificates");
  }
}

int Fail(const absl::Status& status) {
  std::cerr << "lacunad: " << status.message() << '\n';
  return absl::IsInvalidArgument(status) ? kBadUsage : kFailed;
}

int Run(int argc, char** argv) {
  KeepFreedMemory();
  Flags flags;
  if (const std::optional<int> status = ParseFlags(argc, argv, flags)) return *status;

  // Blocked before any thread starts, so that all inherit that and only sigwait sees them.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGHUP);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);  // Whoever reads the output may go away.
  if (flags.exit_with_stdin) std::thread(TerminateAtEndOfInput).detach();

  Log log;
  Metrics metrics;
  Reporter reporter(flags, log, metrics);
  WarnIfExposed(flags.server, log);
  const auto started = Server::Start(flags.server, &reporter);
  if (!started.ok()) return Fail(started.status());
  Server& server = **started;
  std::string banner =
      absl::StrCat("lacunad listening on ", BoundAddress(flags.server.listen, server.port()), "\n");

  std::unique_ptr<MetricsEndpoint> endpoint;
  if (!flags.metrics_listen.empty()) {
    auto opened = MetricsEndpoint::Start(flags.metrics_listen, metrics, server, log);
    if (!opened.ok()) return Fail(opened.status());
    endpoint = *std::move(opened);
    absl::StrAppend(&banner, "lacunad serving metrics on ",
                    BoundAddress(flags.metrics_listen, endpoint->port()), "\n");
  }
  std::cout << banner << std::flush;

  for (int received = 0; sigwait(&signals, &received) == 0 && received == SIGHUP;)
    Reload(server, log);
  log.Info("shutting down");
  server.Shutdown();
  return 0;
}

}  // namespace
}  // namespace lacuna::server

int main(int argc, char** argv) {
  try {
    return lacuna::server::Run(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "lacunad: " << error.what() << '\n';
    return lacuna::server::kFailed;
  }
}
