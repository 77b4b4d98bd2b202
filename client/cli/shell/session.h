// What every command works with: the server, Ctrl-C, and the terminal.

#ifndef LACUNA_CLIENT_CLI_SHELL_SESSION_H_
#define LACUNA_CLIENT_CLI_SHELL_SESSION_H_

#include <memory>
#include <optional>
#include <set>
#include <stop_token>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/files/reader.h"
#include "client/cli/files/remarks.h"
#include "client/cli/files/writer.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/server_flags.h"
#include "lacuna/client.h"
#include "server/server.h"

namespace lacuna::cli {

// Make it before any other thread, so that they all leave Ctrl-C to it.
class Session final : public Remarks {
 public:
  Session();
  ~Session() override;
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  void Declare(FlagSet& flags);

  ServerFlags& server_flags() { return server_flags_; }

  Reader& reader() { return reader_; }
  Writer& writer() { return writer_; }
  void DeclareDepth(FlagSet& flags);

  // If the service is yet to start in this process, moves a large matrix to where it can use it as
  // it lies.
  void ShareMatrix(v1::Operator& sensing);

  // Without --server, the first use starts the service in this process.
  const client::Client& client();
  client::CallOptions call() const {
    return {.stop = interrupted_.get_token(), .request_id = server_flags_.request_id()};
  }

  // Each throws the Failure that a bad status stands for.
  void Check(const absl::Status& status);
  template <typename T>
  T Take(absl::StatusOr<T> result) {
    Check(result.status());
    return *std::move(result);
  }

  // A result goes to standard output, unless an array does: as a line of JSON with --json, or else
  // in words. The JSON may get more keys, for further results.
  using Extras = std::vector<std::pair<const char*, const google::protobuf::Message*>>;
  void Print(const google::protobuf::Message& message, const std::string& words,
             const Extras& extras = {});
  void Say(const std::string& words);  // Nothing with --json or --quiet.

  // These go to standard error. Progress rewrites one line, and only on a terminal.
  void Warn(const std::string& warning) override;
  void Note(const std::string& note) override;
  bool shows_progress() const;
  void ShowProgress(const std::string& line);

 private:
  void ClearProgress();
  void Show(const std::string& result);
  void Remark(const std::string& line);

  ServerFlags server_flags_;
  Reader reader_{*this};
  Writer writer_{reader_};
  std::set<std::string> remarks_;  // Each is made once.
  int shared_memory_ = -1;
  bool json_ = false;
  bool quiet_ = false;
  bool progress_shown_ = false;
  std::stop_source interrupted_;
  std::jthread signal_watcher_;
  std::unique_ptr<server::Server> server_;
  std::optional<client::Client> client_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_SHELL_SESSION_H_
