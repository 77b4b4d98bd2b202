// lacuna health

#include <google/protobuf/struct.pb.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/security/tls_credentials_options.h>

#include <cstdlib>
#include <memory>
#include <string>

#include "absl/strings/str_replace.h"
#include "absl/time/clock.h"
#include "client/cli/formats/failure.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/session.h"

namespace lacuna::cli {
namespace {

constexpr char kUsualAddress[] = "127.0.0.1:50051";

// Where a lacunad with this environment listens, as seen from its own machine.
std::string LocalAddress() {
  const char* listen = std::getenv("LACUNAD_LISTEN");
  if (listen == nullptr) return kUsualAddress;
  return absl::StrReplaceAll(listen, {{"0.0.0.0:", "127.0.0.1:"}, {"[::]:", "[::1]:"}});
}

// A server's certificate seldom names loopback, and the question holds no secret.
std::shared_ptr<grpc::ChannelCredentials> TrustingTls() {
  grpc::experimental::TlsChannelCredentialsOptions any;
  any.set_verify_server_certs(false);
  any.set_check_call_host(false);
  any.set_certificate_verifier(std::make_shared<grpc::experimental::NoOpCertificateVerifier>());
  return grpc::experimental::TlsCredentials(any);
}

absl::Status CheckLocalHealth(const client::CallOptions& options) {
  grpc::ChannelArguments direct;
  direct.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  const auto ask = [&](const std::shared_ptr<grpc::ChannelCredentials>& credentials) {
    return client::Client(grpc::CreateCustomChannel(LocalAddress(), credentials, direct))
        .CheckHealth(options);
  };
  const bool expects_tls = std::getenv("LACUNAD_TLS_CERT") != nullptr;
  const absl::Status status = ask(expects_tls ? TrustingTls() : grpc::InsecureChannelCredentials());
  return status.ok() || expects_tls || !ask(TrustingTls()).ok() ? status : absl::OkStatus();
}

class HealthCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"health", "Exit with 0 if a server (127.0.0.1:50051 by default) is serving, or else 1",
            "lacuna health --server 127.0.0.1:50051"};
  }

  void Declare(FlagSet& flags, Session& /*session*/) override {
    flags.Add("--local", local_,
              "Ask the lacunad at LACUNAD_LISTEN on this machine, with or without TLS, and trust "
              "any certificate");
  }

  int Run(Session& session) override {
    session.server_flags().DefaultTo(local_ ? LocalAddress() : kUsualAddress);
    client::CallOptions options = session.call();
    options.deadline = absl::Now() + absl::Seconds(5);
    session.Check(local_ ? CheckLocalHealth(options) : session.client().CheckHealth(options));
    google::protobuf::Struct report;
    (*report.mutable_fields())["status"].set_string_value("SERVING");
    session.Print(report, "Serving.");
    return kDone;
  }

 private:
  bool local_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeHealthCommand() { return std::make_unique<HealthCommand>(); }

}  // namespace lacuna::cli
