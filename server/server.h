// Runs the service: in lacunad, or inside another program.

#ifndef LACUNA_SERVER_SERVER_H_
#define LACUNA_SERVER_SERVER_H_

#include <memory>

#include "absl/status/statusor.h"
#include "server/resources/observer.h"
#include "server/resources/options.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace lacuna::server {

class Server {
 public:
  // An observer must outlive the server.
  static absl::StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options,
                                                       Observer* observer = nullptr);

  ~Server();  // Shuts down.
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  // The port that it listens on, or 0 if none.
  int port() const;

  const ServerOptions& options() const;
  Snapshot Inspect() const;

  // A channel that reaches this server without a socket.
  std::shared_ptr<grpc::Channel> InProcessChannel();

  // Reads the tokens, certificates and keys again. If any file is bad, all stay as they were.
  absl::Status Reload();

  // Reports itself as not serving and refuses new calls. After the delay it tells connections to go
  // elsewhere. Open calls have most of the grace period, and then end with UNAVAILABLE.
  void Shutdown();

 private:
  struct Parts;

  explicit Server(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_SERVER_H_
