// Reads and checks the files of tokens, certificates and keys.

#ifndef LACUNA_SERVER_TRANSPORT_SECRETS_H_
#define LACUNA_SERVER_TRANSPORT_SECRETS_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/resources/options.h"

namespace lacuna::server {

struct Token {
  std::string digest;
  std::string name;
  bool is_named = false;  // Otherwise the name only tells it from the others.
};

// What is not in use is empty.
struct Secrets {
  std::vector<Token> tokens;
  std::string chain;  // The rest is PEM text.
  std::string key;
  std::string client_authorities;
};

absl::StatusOr<Secrets> ReadSecrets(const ServerOptions& options);

// Digests all have one length, so comparing them does not give away even a token's length.
std::string TokenDigest(absl::string_view token);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_SECRETS_H_
