#include "server/transport/access.h"

#include <google/protobuf/message_lite.h>
#include <grpc/grpc_security_constants.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/server_interceptor.h>
#include <openssl/crypto.h>
#include <openssl/pem.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/runtime/status.h"
#include "server/resources/sha256.h"

namespace lacuna::server {
namespace {

absl::StatusOr<std::string> ReadFile(const char* flag, const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) return Invalid(flag, ": cannot read ", path, ": ", std::strerror(errno));
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

// Digests all have one length, so comparing them does not give away even a token's length.
std::string Digest(absl::string_view token) {
  Sha256 hash;
  hash.Add({token.data(), token.size()});
  return hash.Finish();
}

absl::StatusOr<std::vector<std::string>> ReadTokens(const std::string& path) {
  LACUNA_ASSIGN_OR_RETURN(const std::string text, ReadFile("--token-file", path));
  std::vector<std::string> digests;
  int number = 0;
  for (absl::string_view line : absl::StrSplit(absl::StripPrefix(text, "\xEF\xBB\xBF"), '\n')) {
    ++number;
    line = absl::StripAsciiWhitespace(line);
    if (line.empty() || line.front() == '#') continue;
    if (!std::all_of(line.begin(), line.end(), absl::ascii_isgraph)) {
      return Invalid("--token-file: line ", number, " of ", path,
                     " has a space or a character that is not ASCII, but must be one token");
    }
    digests.push_back(Digest(line));
  }
  if (digests.empty()) return Invalid("--token-file: ", path, " holds no token");
  return digests;
}

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

// Null if `pem` holds no such object.
template <typename T>
Owned<T> Parse(const std::string& pem, T* (*read)(BIO*, T**, pem_password_cb*, void*),
               void (*release)(T*)) {
  const Owned<BIO> source(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_vfree);
  const auto no_password = [](char*, int, int, void*) { return -1; };
  return {read(source.get(), nullptr, no_password, nullptr), release};
}

absl::StatusOr<std::string> ReadCertificates(const char* flag, const std::string& path) {
  LACUNA_ASSIGN_OR_RETURN(std::string pem, ReadFile(flag, path));
  if (Parse(pem, PEM_read_bio_X509, X509_free)) return pem;
  return Invalid(flag, ": ", path, " holds no PEM certificate");
}

// The files are checked here because gRPC would say only that it cannot listen.
absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> LoadTls(const ServerOptions& options) {
  if (options.tls_cert.empty() || options.tls_key.empty()) {
    return Invalid("TLS needs both --tls-cert and --tls-key");
  }
  LACUNA_ASSIGN_OR_RETURN(const std::string chain,
                          ReadCertificates("--tls-cert", options.tls_cert));
  LACUNA_ASSIGN_OR_RETURN(const std::string key_pem, ReadFile("--tls-key", options.tls_key));
  const Owned<EVP_PKEY> key = Parse(key_pem, PEM_read_bio_PrivateKey, EVP_PKEY_free);
  if (!key) return Invalid("--tls-key: ", options.tls_key, " holds no unencrypted PEM key");
  if (X509_check_private_key(Parse(chain, PEM_read_bio_X509, X509_free).get(), key.get()) != 1) {
    return Invalid("--tls-key: ", options.tls_key, " is not the key of ", options.tls_cert);
  }
  grpc::SslServerCredentialsOptions tls;
  tls.pem_key_cert_pairs.push_back({key_pem, chain});
  if (!options.tls_client_ca.empty()) {
    // The handshake refuses a bad certificate. Check refuses a missing one, which spares health.
    tls.client_certificate_request = GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY;
    LACUNA_ASSIGN_OR_RETURN(tls.pem_root_certs,
                            ReadCertificates("--tls-client-ca", options.tls_client_ca));
  }
  return grpc::SslServerCredentials(tls);
}

namespace hooks = grpc::experimental;

// An interceptor cannot end a call, so this blanks a stranger's questions and replaces the status.
class ReflectionGuard final : public hooks::Interceptor {
 public:
  ReflectionGuard(const Access& access, const grpc::ServerContextBase& context)
      : access_(access), context_(context) {}

  void Intercept(hooks::InterceptorBatchMethods* batch) override {
    using Point = hooks::InterceptionHookPoints;
    if (batch->QueryInterceptionHookPoint(Point::POST_RECV_MESSAGE)) {
      auto* question = static_cast<google::protobuf::MessageLite*>(batch->GetRecvMessage());
      if (question != nullptr && !access_.Check(context_).ok()) question->Clear();
    }
    if (batch->QueryInterceptionHookPoint(Point::PRE_SEND_STATUS)) {
      if (const absl::Status refusal = access_.Check(context_); !refusal.ok()) {
        batch->ModifySendStatus({grpc::UNAUTHENTICATED, std::string(refusal.message())});
      }
    }
    batch->Proceed();
  }

 private:
  const Access& access_;
  const grpc::ServerContextBase& context_;
};

class ReflectionGuards final : public hooks::ServerInterceptorFactoryInterface {
 public:
  explicit ReflectionGuards(const Access& access) : access_(access) {}

  hooks::Interceptor* CreateServerInterceptor(hooks::ServerRpcInfo* call) override {
    // Only gRPC's registered methods have a typed request, so the name must match in full.
    const absl::string_view method = absl::NullSafeStringView(call->method());
    if (method != "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo") return nullptr;
    return new ReflectionGuard(access_, *call->server_context());
  }

 private:
  const Access& access_;
};

}  // namespace

absl::StatusOr<Access> Access::Load(const ServerOptions& options) {
  Access access;
  access.credentials_ = grpc::InsecureServerCredentials();
  access.needs_certificate_ = !options.tls_client_ca.empty();
  if (access.needs_certificate_ || !options.tls_cert.empty() || !options.tls_key.empty()) {
    LACUNA_ASSIGN_OR_RETURN(access.credentials_, LoadTls(options));
  }
  if (!options.token_file.empty()) {
    LACUNA_ASSIGN_OR_RETURN(access.token_digests_, ReadTokens(options.token_file));
  }
  return access;
}

absl::Status Access::Check(const grpc::ServerContextBase& context) const {
  if (needs_certificate_) {
    const auto peer = context.auth_context();
    if (!peer || peer->FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME).empty()) {
      return absl::UnauthenticatedError("this server needs a client certificate");
    }
  }
  if (token_digests_.empty()) return absl::OkStatus();

  constexpr absl::string_view kScheme = "Bearer ";
  const auto header = context.client_metadata().find("authorization");
  absl::string_view value;
  if (header != context.client_metadata().end()) {
    value = {header->second.data(), header->second.size()};
  }
  if (!absl::StartsWithIgnoreCase(value, kScheme)) {
    return absl::UnauthenticatedError("this server needs a bearer token");
  }
  const std::string digest = Digest(absl::StripAsciiWhitespace(value.substr(kScheme.size())));
  bool known = false;
  for (const std::string& candidate : token_digests_) {
    known |= CRYPTO_memcmp(candidate.data(), digest.data(), digest.size()) == 0;
  }
  return known ? absl::OkStatus() : absl::UnauthenticatedError("the bearer token is not valid");
}

void Access::GuardReflection(grpc::ServerBuilder& builder) const {
  if (!needs_certificate_ && token_digests_.empty()) return;
  std::vector<std::unique_ptr<hooks::ServerInterceptorFactoryInterface>> factories;
  factories.push_back(std::make_unique<ReflectionGuards>(*this));
  builder.experimental().SetInterceptorCreators(std::move(factories));
}

}  // namespace lacuna::server
