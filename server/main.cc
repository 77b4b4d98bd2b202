// lacunad: serves until SIGTERM or SIGINT.

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <csignal>
#include <cstdint>
#include <exception>
#include <iostream>
#include <optional>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/memory_budget.h"
#include "server/server.h"

namespace lacuna::server {
namespace {

constexpr int kFailed = 1;
constexpr int kBadUsage = 2;

// Returns an exit status if the program should not go on.
std::optional<int> ParseFlags(int argc, char** argv, ServerOptions& options) {
  CLI::App app("Lacuna's compressed sensing server. Sizes take units, as in 512MiB.", "lacunad");
  app.set_version_flag("--version", "lacunad " LACUNA_VERSION);
  options.listen = "127.0.0.1:50051";
  app.add_option("--listen", options.listen, "Where to listen; port 0 picks a free one")
      ->type_name("HOST:PORT")
      ->capture_default_str();
  app.add_option("--workers", options.workers, "Cores to compute on")->capture_default_str();
  app.add_option("--queue-depth", options.queue_depth, "Calls that may wait for a worker")
      ->capture_default_str();
  const auto add_size = [&app](const char* flag, std::int64_t& bytes, const char* meaning) {
    app.add_option(flag, bytes, meaning)
        ->transform(CLI::AsSizeValue(/*kb_is_1000=*/true).description(""))
        ->type_name("SIZE")
        ->default_str(BytesText(static_cast<double>(bytes)));
  };
  add_size("--max-message", options.max_message_bytes, "The largest request or unary answer");
  add_size("--max-memory", options.max_memory_bytes, "Memory for all running calls together");
  add_size("--array-cache", options.array_cache_bytes, "Memory for uploads");
  add_size("--operator-cache", options.operator_cache_bytes, "Memory for operators kept ready");
  double grace_seconds = absl::ToDoubleSeconds(options.grace_period);
  app.add_option("--grace-period", grace_seconds, "The longest that shutting down takes")
      ->type_name("SECONDS")
      ->capture_default_str();
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kBadUsage;
  }
  options.grace_period = absl::Seconds(grace_seconds);
  if (options.listen.empty()) {
    std::cerr << "lacunad: --listen is empty, but must be HOST:PORT\n";
    return kBadUsage;
  }
  return std::nullopt;
}

std::string BoundAddress(const std::string& listen, int port) {
  if (absl::StartsWith(listen, "unix:")) return listen;
  return absl::StrCat(listen.substr(0, listen.rfind(':')), ":", port);
}

int Run(int argc, char** argv) {
  KeepFreedMemory();
  ServerOptions options;
  if (const std::optional<int> status = ParseFlags(argc, argv, options)) return *status;

  // Blocked before any thread starts, so that all inherit that and only sigwait sees them.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);  // Whoever reads the output may go away.

  const auto server = Server::Start(options);
  if (!server.ok()) {
    std::cerr << "lacunad: " << server.status().message() << '\n';
    return absl::IsInvalidArgument(server.status()) ? kBadUsage : kFailed;
  }
  std::cout << "lacunad listening on " << BoundAddress(options.listen, (*server)->port()) << '\n'
            << std::flush;
  int received = 0;
  sigwait(&signals, &received);
  std::cerr << "lacunad: shutting down\n";
  (*server)->Shutdown();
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
