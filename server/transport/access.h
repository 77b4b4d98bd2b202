// Who may call: TLS, client certificates and bearer tokens.

#ifndef LACUNA_SERVER_TRANSPORT_ACCESS_H_
#define LACUNA_SERVER_TRANSPORT_ACCESS_H_

#include <memory>
#include <mutex>
#include <string>

#include "absl/status/statusor.h"
#include "server/resources/options.h"
#include "server/transport/secrets.h"

namespace grpc {
class ServerContextBase;
class ServerCredentials;
}  // namespace grpc

namespace lacuna::server {

class Access {
 public:
  explicit Access(Secrets secrets);

  // For calls and connections from now on. Those that are open go on as they were.
  void Replace(Secrets secrets);

  // They follow each replacement. This object must outlive the server that uses them.
  std::shared_ptr<grpc::ServerCredentials> MakeCredentials() const;

  // The caller's name, which is empty on a server that asks for nothing. It is UNAUTHENTICATED
  // unless the caller has shown all that this server asks for.
  absl::StatusOr<std::string> Identify(const grpc::ServerContextBase& context) const;

  std::shared_ptr<const Secrets> secrets() const;

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const Secrets> secrets_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_ACCESS_H_
