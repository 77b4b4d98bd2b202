// The flags that say which servers to call, and how.

#ifndef LACUNA_CLIENT_CLI_SHELL_SERVER_FLAGS_H_
#define LACUNA_CLIENT_CLI_SHELL_SERVER_FLAGS_H_

#include <optional>
#include <string>

#include "client/cli/shell/command.h"
#include "lacuna/client.h"

namespace lacuna::cli {

// Each starts from its environment variable, such as LACUNA_TLS_CA for --tls-ca.
class ServerFlags {
 public:
  ServerFlags();

  void Declare(FlagSet& flags);
  void DefaultTo(const std::string& address);

  const std::optional<std::string>& address() const { return address_; }

  // Reads the files that the flags name. Returns nothing if there is no server to call.
  std::optional<client::ClientOptions> Read() const;

  std::string request_id() const { return request_id_.value_or(""); }

 private:
  std::optional<std::string> address_;
  bool tls_ = false;
  std::optional<std::string> authorities_;
  std::optional<std::string> certificate_;
  std::optional<std::string> key_;
  std::optional<std::string> server_name_;
  std::optional<std::string> token_file_;
  std::optional<std::string> request_id_;
  std::optional<double> retry_seconds_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_SHELL_SERVER_FLAGS_H_
