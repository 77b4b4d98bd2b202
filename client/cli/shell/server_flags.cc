#include "client/cli/shell/server_flags.h"

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <sstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/cli/formats/failure.h"

namespace lacuna::cli {
namespace {

std::optional<std::string> Variable(const char* name) {
  const char* value = std::getenv(name);
  if (value == nullptr || *value == '\0') return std::nullopt;
  return value;
}

std::string ReadFile(const char* flag, const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) Refuse(flag, ": cannot read ", path, ": ", std::strerror(errno));
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

std::string ReadPem(const char* flag, const std::optional<std::string>& path) {
  if (!path) return "";
  std::string text = ReadFile(flag, *path);
  if (!absl::StrContains(text, "-----BEGIN ")) Refuse(flag, ": ", *path, " is not a PEM file");
  return text;
}

// The first, so that the server's own file will do.
std::string ReadToken(const std::string& path) {
  const std::string text = ReadFile("--token-file", path);
  for (absl::string_view line : absl::StrSplit(absl::StripPrefix(text, "\xEF\xBB\xBF"), '\n')) {
    line = absl::StripAsciiWhitespace(line);
    if (!line.empty() && line.front() != '#')
      return std::string(line.substr(0, line.find_first_of(" \t")));
  }
  Refuse("--token-file: ", path, " holds no token");
}

}  // namespace

ServerFlags::ServerFlags()
    : address_(Variable("LACUNA_SERVER")),
      authorities_(Variable("LACUNA_TLS_CA")),
      certificate_(Variable("LACUNA_TLS_CERT")),
      key_(Variable("LACUNA_TLS_KEY")),
      server_name_(Variable("LACUNA_TLS_SERVER_NAME")),
      token_file_(Variable("LACUNA_TOKEN_FILE")),
      request_id_(Variable("LACUNA_REQUEST_ID")) {
  if (const auto text = Variable("LACUNA_TLS"); text && !absl::SimpleAtob(*text, &tls_)) {
    Refuse("LACUNA_TLS is \"", *text, "\", but must be true or false");
  }
  if (const auto text = Variable("LACUNA_RETRY_FOR");
      text && !absl::SimpleAtod(*text, &retry_seconds_.emplace())) {
    Refuse("LACUNA_RETRY_FOR is \"", *text, "\", but must be a number");
  }
}

void ServerFlags::Declare(FlagSet& flags) {
  flags.Heading("Server (also LACUNA_SERVER, LACUNA_TLS_CA and so on)");
  flags.Add("--server", "HOST:PORT,...", address_,
            "A running lacunad, or several; without it the service runs in this process");
  flags.Add("--tls", tls_, "Use TLS; the other --tls flags imply it");
  flags.Add("--tls-ca", "FILE", authorities_, "Trust these authorities, not the system's");
  flags.Add("--tls-cert", "FILE", certificate_, "Show this client certificate");
  flags.Add("--tls-key", "FILE", key_, "Its private key");
  flags.Add("--tls-server-name", "NAME", server_name_, "Expect this in the server's certificate");
  flags.Add("--token-file", "FILE", token_file_, "Send the bearer token that this holds");
  flags.Add("--request-id", "TEXT", request_id_,
            "Have the server log this with each call; errors show it too");
  flags.Add("--retry-for", "SECONDS", retry_seconds_,
            "Keep trying a busy or absent server for this long (default 3)");
}

void ServerFlags::DefaultTo(const std::string& address) {
  if (!address_) address_ = address;
}

std::optional<client::ClientOptions> ServerFlags::Read() const {
  if (!address_) return std::nullopt;
  client::ClientOptions options;
  for (const absl::string_view address : absl::StrSplit(*address_, ',')) {
    options.addresses.emplace_back(absl::StripAsciiWhitespace(address));
  }
  if (tls_ || authorities_ || certificate_ || key_ || server_name_) {
    options.tls = client::TlsOptions{.authorities = ReadPem("--tls-ca", authorities_),
                                     .certificate = ReadPem("--tls-cert", certificate_),
                                     .private_key = ReadPem("--tls-key", key_),
                                     .server_name = server_name_.value_or("")};
  }
  if (token_file_) options.token = ReadToken(*token_file_);
  if (retry_seconds_) {
    if (!(*retry_seconds_ >= 0)) {
      Refuse("--retry-for is ", *retry_seconds_, ", but must not be negative");
    }
    options.retry_for = absl::Seconds(*retry_seconds_);
  }
  return options;
}

}  // namespace lacuna::cli
