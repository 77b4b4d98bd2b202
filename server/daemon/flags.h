// lacunad's flags, each of which is also an environment variable.

#ifndef LACUNA_SERVER_DAEMON_FLAGS_H_
#define LACUNA_SERVER_DAEMON_FLAGS_H_

#include <optional>
#include <string>

#include "server/resources/options.h"

namespace lacuna::server {

inline constexpr int kFailed = 1;
inline constexpr int kBadUsage = 2;

struct Flags {
  ServerOptions server = {.listen = "127.0.0.1:50051", .goaway_delay = absl::Seconds(1)};
  std::string metrics_listen;
  bool quiet = false;
  bool exit_with_stdin = false;
};

// Returns an exit status if the program should not go on.
std::optional<int> ParseFlags(int argc, char** argv, Flags& flags);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_DAEMON_FLAGS_H_
