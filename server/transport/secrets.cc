#include "server/transport/secrets.h"

#include <openssl/pem.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <memory>
#include <sstream>

#include "absl/strings/ascii.h"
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

// A line is a token, perhaps followed by name=NAME. A token without a name is called after its
// line.
absl::StatusOr<std::vector<Token>> ReadTokens(const std::string& path) {
  LACUNA_ASSIGN_OR_RETURN(const std::string text, ReadFile("--token-file", path));
  std::vector<Token> tokens;
  int number = 0;
  for (absl::string_view line : absl::StrSplit(absl::StripPrefix(text, "\xEF\xBB\xBF"), '\n')) {
    ++number;
    line = absl::StripAsciiWhitespace(line);
    if (line.empty() || line.front() == '#') continue;
    const absl::string_view token = line.substr(0, line.find_first_of(" \t"));
    absl::string_view name = absl::StripAsciiWhitespace(line.substr(token.size()));
    const bool is_named = absl::ConsumePrefix(&name, "name=");
    if (!std::all_of(token.begin(), token.end(), absl::ascii_isgraph) || is_named == name.empty()) {
      return Invalid("--token-file: line ", number, " of ", path,
                     " has a space or a character that is not ASCII, but must be one token, "
                     "perhaps followed by name=NAME");
    }
    tokens.push_back({TokenDigest(token),
                      is_named ? std::string(name) : absl::StrCat("token on line ", number),
                      is_named});
  }
  if (tokens.empty()) return Invalid("--token-file: ", path, " holds no token");
  return tokens;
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

// Every one must be whole, since a file may be read while it is being written.
absl::StatusOr<std::string> ReadCertificates(const char* flag, const std::string& path) {
  constexpr absl::string_view kBegin = "-----BEGIN CERTIFICATE";
  LACUNA_ASSIGN_OR_RETURN(std::string pem, ReadFile(flag, path));
  if (!Parse(pem, PEM_read_bio_X509, X509_free))
    return Invalid(flag, ": ", path, " holds no PEM certificate");
  for (std::size_t at = 0; (at = pem.find(kBegin.data(), at + 1)) != std::string::npos;) {
    if (!Parse(pem.substr(at), PEM_read_bio_X509, X509_free))
      return Invalid(flag, ": ", path, " holds a damaged certificate");
  }
  return pem;
}

// The files are checked here because gRPC would say only that it cannot listen.
absl::Status ReadTls(const ServerOptions& options, Secrets& secrets) {
  if (options.tls_cert.empty() || options.tls_key.empty())
    return Invalid("TLS needs both --tls-cert and --tls-key");
  LACUNA_ASSIGN_OR_RETURN(secrets.chain, ReadCertificates("--tls-cert", options.tls_cert));
  LACUNA_ASSIGN_OR_RETURN(secrets.key, ReadFile("--tls-key", options.tls_key));
  const Owned<EVP_PKEY> key = Parse(secrets.key, PEM_read_bio_PrivateKey, EVP_PKEY_free);
  if (!key) return Invalid("--tls-key: ", options.tls_key, " holds no unencrypted PEM key");
  if (X509_check_private_key(Parse(secrets.chain, PEM_read_bio_X509, X509_free).get(), key.get()) !=
      1)
    return Invalid("--tls-key: ", options.tls_key, " is not the key of ", options.tls_cert);
  if (options.tls_client_ca.empty()) return absl::OkStatus();
  LACUNA_ASSIGN_OR_RETURN(secrets.client_authorities,
                          ReadCertificates("--tls-client-ca", options.tls_client_ca));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Secrets> ReadSecrets(const ServerOptions& options) {
  Secrets secrets;
  if (!options.tls_client_ca.empty() || !options.tls_cert.empty() || !options.tls_key.empty())
    LACUNA_RETURN_IF_ERROR(ReadTls(options, secrets));
  if (!options.token_file.empty()) {
    LACUNA_ASSIGN_OR_RETURN(secrets.tokens, ReadTokens(options.token_file));
  }
  return secrets;
}

std::string TokenDigest(absl::string_view token) {
  Sha256 hash;
  hash.Add({token.data(), token.size()});
  return hash.Finish();
}

}  // namespace lacuna::server
