#include "server/daemon/flags.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <cstdint>
#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "server/resources/memory_budget.h"

namespace lacuna::server {
namespace {

// An empty value, as from a shell variable that is not set, must not turn a safeguard off.
void AddText(CLI::App& app, const char* flag, const char* type, std::string& text,
             const char* meaning) {
  app.add_option(flag, text, meaning)
      ->type_name(type)
      ->default_str(text)
      ->check([](const std::string& value) { return value.empty() ? "it is empty" : ""; });
}

void AddSize(CLI::App& app, const char* flag, std::int64_t& bytes, const char* meaning) {
  app.add_option(flag, bytes, meaning)
      ->transform(CLI::AsSizeValue(/*kb_is_1000=*/true).description(""))
      ->type_name("SIZE")
      ->default_str(BytesText(static_cast<double>(bytes)));
}

void AddSeconds(CLI::App& app, const char* flag, absl::Duration& duration, const char* meaning) {
  app.add_option_function<double>(
         flag, [&duration](double seconds) { duration = absl::Seconds(seconds); }, meaning)
      ->type_name("SECONDS")
      ->default_str(absl::StrCat(absl::ToDoubleSeconds(duration)));
}

void Declare(CLI::App& app, Flags& flags) {
  ServerOptions& options = flags.server;
  AddText(app, "--listen", "HOST:PORT", options.listen, "Where to listen; port 0 picks a free one");
  AddText(app, "--metrics-listen", "HOST:PORT", flags.metrics_listen, "Where to serve /metrics");
  app.add_flag("--quiet", flags.quiet, "Log no line for each call");
  app.add_flag("--exit-with-stdin", flags.exit_with_stdin,
               "Shut down when standard input ends, as when a parent process dies");
  app.add_option(
         "--shared-memory-fd", options.shared_memory_fd,
         "Read arrays from this inherited memfd, as the Python client's private server does")
      ->type_name("NUMBER");

  app.option_defaults()->group("Limits")->always_capture_default();
  app.add_option("--workers", options.workers, "Cores to compute on");
  app.add_option("--queue-depth", options.queue_depth, "Calls that may wait for a worker");
  app.add_option("--max-streams", options.max_streams, "Calls that may be open at once");
  app.add_option("--max-unknowns", options.max_unknowns, "Coefficients of one signal");
  AddSize(app, "--max-message", options.max_message_bytes, "The largest request or unary answer");
  AddSize(app, "--max-memory", options.max_memory_bytes, "Memory for all calls together");
  AddSize(app, "--array-cache", options.array_cache_bytes, "Memory for uploads");
  AddSize(app, "--operator-cache", options.operator_cache_bytes, "Memory for operators kept ready");
  AddSeconds(app, "--max-solve-time", options.max_solve_time,
             "The longest that a solve and its set-up may take");
  AddSeconds(app, "--stall-timeout", options.stall_timeout,
             "How long to wait for a caller to send or to read");
  AddSeconds(app, "--grace-period", options.grace_period, "The longest that shutting down takes");
  AddSeconds(app, "--goaway-delay", options.goaway_delay,
             "How long after SIGTERM connections are told to go elsewhere");

  app.option_defaults()->group("Security");
  AddText(app, "--tls-cert", "FILE", options.tls_cert, "Serve TLS with this PEM certificate chain");
  AddText(app, "--tls-key", "FILE", options.tls_key, "Its private key");
  AddText(app, "--tls-client-ca", "FILE", options.tls_client_ca,
          "Require a client certificate from one of these authorities");
  AddText(app, "--token-file", "FILE", options.token_file,
          "Require one of these bearer tokens, one to a line, each perhaps with name=NAME");
}

}  // namespace

std::optional<int> ParseFlags(int argc, char** argv, Flags& flags) {
  CLI::App app("Lacuna's compressed sensing server. Sizes take units, as in 512MiB.", "lacunad");
  Declare(app, flags);
  for (CLI::Option* option : app.get_options()) {
    if (option == app.get_help_ptr()) continue;
    const std::string name = absl::StrReplaceAll(option->get_lnames().front(), {{"-", "_"}});
    option->envname("LACUNAD_" + absl::AsciiStrToUpper(name));
  }
  app.set_version_flag("--version", "lacunad " LACUNA_VERSION)->group("Options");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kBadUsage;
  }
  const absl::Status status = CheckAddress("--metrics-listen", flags.metrics_listen);
  if (status.ok()) return std::nullopt;
  std::cerr << "lacunad: " << status.message() << '\n';
  return kBadUsage;
}

}  // namespace lacuna::server
