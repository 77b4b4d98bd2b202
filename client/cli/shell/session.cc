#include "client/cli/shell/session.h"

#include <fcntl.h>
#include <google/protobuf/util/json_util.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <iostream>

#include "client/cli/files/pending_file.h"
#include "client/cli/formats/failure.h"
#include "client/cli/shell/flag_names.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {

Session::Session() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  signal_watcher_ = std::jthread([this, signals](const std::stop_token& finished) {
    // The first signal cancels the call. A second one is for when there is no call to cancel.
    int number = 0;
    while (sigwait(&signals, &number) == 0 && !finished.stop_requested()) {
      if (!interrupted_.request_stop()) std::_Exit(kFailed);
    }
  });
}

Session::~Session() {
  ClearProgress();
  signal_watcher_.request_stop();
  pthread_kill(signal_watcher_.native_handle(), SIGINT);
}

void Session::Declare(FlagSet& flags) {
  flags.Heading("Every command");
  flags.Add("--json", json_, "Print results as JSON, one line each");
  flags.Add("--quiet", quiet_, "Print no summary and no progress");
  server_flags_.Declare(flags);
}

void DeclareSessionFlags(Session& session, FlagSet& flags) { session.Declare(flags); }

void Session::DeclareDepth(FlagSet& flags) {
  flags.Add("--depth", "8|16", writer_.depth(),
            "Bits for each sample of a PNG (default 8), or a TIFF or WAV (default: floats)");
}

void Session::ShareMatrix(v1::Operator& sensing) {
  constexpr std::size_t kLarge = 1 << 20;
  if (client_ || server_flags_.address() || sensing.matrix().data().size() < kLarge) return;
  shared_memory_ = memfd_create("lacuna", MFD_CLOEXEC | MFD_ALLOW_SEALING);
  if (shared_memory_ < 0) return;
  v1::Array& matrix = *sensing.mutable_matrix();
  const std::unique_ptr<std::string> data(matrix.release_data());
  matrix.mutable_shared()->set_size(std::ssize(*data));
  Drain(*data, [this](std::string_view piece) {
    if (!WriteAll(shared_memory_, piece))
      Fail("cannot hold the matrix in memory: ", std::strerror(errno));
  });
  fcntl(shared_memory_, F_ADD_SEALS, F_SEAL_SHRINK);
}

const client::Client& Session::client() {
  if (client_) return *client_;
  if (const std::optional<client::ClientOptions> options = server_flags_.Read()) {
    return client_.emplace(Take(client::Client::Connect(*options)));
  }
  // A server of one's own has nobody to be fair to.
  server::ServerOptions own{.max_solve_time = absl::InfiniteDuration(),
                            .stall_timeout = absl::InfiniteDuration()};
  own.shared_memory_fd = shared_memory_;
  server_ = Take(server::Server::Start(own));
  return client_.emplace(server_->InProcessChannel());
}

void Session::Check(const absl::Status& status) {
  if (interrupted_.stop_requested()) Fail("cancelled");
  if (status.ok()) return;
  if (absl::IsInvalidArgument(status)) Refuse(WithFlagNames(status.message()));
  if (absl::IsUnauthenticated(status)) Fail(status.message(), " (see --token-file and --tls-cert)");
  if (absl::IsUnavailable(status) && server_flags_.address())
    Fail("the server at ", *server_flags_.address(), " is not available: ", status.message());
  Fail(status.message());
}

void Session::Print(const google::protobuf::Message& message, const std::string& words,
                    const Extras& extras) {
  if (!json_) {
    Say(words);
    return;
  }
  const auto to_json = [](const google::protobuf::Message& part) {
    google::protobuf::util::JsonPrintOptions options;
    options.always_print_primitive_fields = true;
    options.preserve_proto_field_names = true;
    std::string text;
    if (!google::protobuf::util::MessageToJsonString(part, &text, options).ok())
      Fail("cannot print the result as JSON");
    return text;
  };
  std::string line = to_json(message);
  for (const auto& [key, more] : extras)
    line.insert(line.size() - 1, absl::StrCat(",\"", key, "\":", to_json(*more)));
  Show(line);
}

void Session::Say(const std::string& words) {
  if (!json_ && !quiet_ && !words.empty()) Show(words);
}

void Session::Show(const std::string& result) {
  ClearProgress();
  (writer_.takes_standard_output() ? std::cerr : std::cout) << result << '\n' << std::flush;
}

void Session::Warn(const std::string& warning) { Remark("warning: " + WithFlagNames(warning)); }

void Session::Note(const std::string& note) { Remark("note: " + note); }

void Session::Remark(const std::string& line) {
  if (!remarks_.insert(line).second) return;
  ClearProgress();
  std::cerr << line << '\n';
}

bool Session::shows_progress() const { return !quiet_ && isatty(STDERR_FILENO) != 0; }

void Session::ShowProgress(const std::string& line) {
  if (!shows_progress()) return;
  std::cerr << '\r' << line << "\033[K";
  progress_shown_ = true;
}

void Session::ClearProgress() {
  if (std::exchange(progress_shown_, false)) std::cerr << "\r\033[K";
}

}  // namespace lacuna::cli
