#include "server/transport/access.h"

#include <grpc/grpc.h>
#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_context.h>
#include <openssl/crypto.h>

#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "core/runtime/status.h"

namespace lacuna::server {
namespace {

// gRPC's C++ credentials can follow files only by polling them unchecked. Its C core asks a
// function for them before each handshake.
class ReplaceableTls final : public grpc::ServerCredentials {
 public:
  explicit ReplaceableTls(const Access& access) : access_(access) {}

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override {
    // The handshake refuses a bad certificate. Identify refuses a missing one, which spares health.
    const auto request = access_.secrets()->client_authorities.empty()
                             ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                             : GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY;
    grpc_server_credentials* credentials = grpc_ssl_server_credentials_create_with_options(
        grpc_ssl_server_credentials_create_options_using_config_fetcher(request, Fetch, this));
    const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
    grpc_server_credentials_release(credentials);
    return port;
  }

  // gRPC calls this under a lock of its own.
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* data, grpc_ssl_server_certificate_config** config) {
    ReplaceableTls& self = *static_cast<ReplaceableTls*>(data);
    const std::shared_ptr<const Secrets> secrets = self.access_.secrets();
    if (std::exchange(self.given_, secrets) == secrets)
      return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    const grpc_ssl_pem_key_cert_pair pair{secrets->key.c_str(), secrets->chain.c_str()};
    // gRPC insists on authorities here, even when it asks no client for a certificate.
    const std::string& authorities =
        secrets->client_authorities.empty() ? secrets->chain : secrets->client_authorities;
    *config = grpc_ssl_server_certificate_config_create(authorities.c_str(), &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  }

  const Access& access_;
  std::shared_ptr<const Secrets> given_;
};

absl::StatusOr<std::string> CertificateName(const grpc::ServerContextBase& context) {
  const auto peer = context.auth_context();
  if (!peer || peer->FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME).empty())
    return absl::UnauthenticatedError("this server needs a client certificate");
  for (const char* property :
       {GRPC_X509_CN_PROPERTY_NAME, GRPC_X509_SAN_PROPERTY_NAME, GRPC_X509_SUBJECT_PROPERTY_NAME}) {
    const std::vector<grpc::string_ref> names = peer->FindPropertyValues(property);
    if (!names.empty()) return std::string(names[0].data(), names[0].size());
  }
  return std::string();
}

absl::StatusOr<const Token*> FindToken(const std::vector<Token>& tokens,
                                       const grpc::ServerContextBase& context) {
  constexpr absl::string_view kScheme = "Bearer ";
  const auto header = context.client_metadata().find("authorization");
  absl::string_view value;
  if (header != context.client_metadata().end()) {
    value = {header->second.data(), header->second.size()};
  }
  if (!absl::StartsWithIgnoreCase(value, kScheme)) {
    return absl::UnauthenticatedError("this server needs a bearer token");
  }
  const std::string digest = TokenDigest(absl::StripAsciiWhitespace(value.substr(kScheme.size())));
  const Token* found = nullptr;
  for (const Token& token : tokens) {
    if (CRYPTO_memcmp(token.digest.data(), digest.data(), digest.size()) == 0) found = &token;
  }
  if (found == nullptr) return absl::UnauthenticatedError("the bearer token is not valid");
  return found;
}

}  // namespace

Access::Access(Secrets secrets) { Replace(std::move(secrets)); }

void Access::Replace(Secrets secrets) {
  const std::scoped_lock lock(mutex_);
  secrets_ = std::make_shared<const Secrets>(std::move(secrets));
}

std::shared_ptr<const Secrets> Access::secrets() const {
  const std::scoped_lock lock(mutex_);
  return secrets_;
}

std::shared_ptr<grpc::ServerCredentials> Access::MakeCredentials() const {
  if (secrets()->chain.empty()) return grpc::InsecureServerCredentials();
  return std::make_shared<ReplaceableTls>(*this);
}

absl::StatusOr<std::string> Access::Identify(const grpc::ServerContextBase& context) const {
  const std::shared_ptr<const Secrets> own = secrets();
  std::string name;
  if (!own->client_authorities.empty()) {
    LACUNA_ASSIGN_OR_RETURN(name, CertificateName(context));
  }
  if (own->tokens.empty()) return name;
  LACUNA_ASSIGN_OR_RETURN(const Token* token, FindToken(own->tokens, context));
  return token->is_named || name.empty() ? token->name : name;
}

}  // namespace lacuna::server
