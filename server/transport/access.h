// Who may call: TLS, client certificates and bearer tokens.

#ifndef LACUNA_SERVER_TRANSPORT_ACCESS_H_
#define LACUNA_SERVER_TRANSPORT_ACCESS_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/resources/options.h"

namespace grpc {
class ServerBuilder;
class ServerContextBase;
class ServerCredentials;
}  // namespace grpc

namespace lacuna::server {

class Access {
 public:
  // Reads and checks the files that the options name.
  static absl::StatusOr<Access> Load(const ServerOptions& options);

  const std::shared_ptr<grpc::ServerCredentials>& credentials() const { return credentials_; }

  // UNAUTHENTICATED, unless the caller has shown all that this server asks for.
  absl::Status Check(const grpc::ServerContextBase& context) const;

  // Applies Check to the reflection service, which gRPC runs. This object must outlive the server.
  void GuardReflection(grpc::ServerBuilder& builder) const;

 private:
  std::shared_ptr<grpc::ServerCredentials> credentials_;
  bool needs_certificate_ = false;
  std::vector<std::string> token_digests_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_ACCESS_H_
