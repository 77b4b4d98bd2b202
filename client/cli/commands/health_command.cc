// lacuna health

#include <google/protobuf/struct.pb.h>

#include <memory>

#include "absl/time/clock.h"
#include "client/cli/files/failure.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/session.h"

namespace lacuna::cli {
namespace {

class HealthCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"health", "Exit with 0 if a server (127.0.0.1:50051 by default) is serving, or else 1",
            "lacuna health --server 127.0.0.1:50051"};
  }

  void Declare(FlagSet& /*flags*/) override {}

  int Run(Session& session) override {
    session.server_flags().DefaultTo("127.0.0.1:50051");
    client::CallOptions options = session.call();
    options.deadline = absl::Now() + absl::Seconds(5);
    session.Check(session.client().CheckHealth(options));
    google::protobuf::Struct report;
    (*report.mutable_fields())["status"].set_string_value("SERVING");
    session.Print(report, "Serving.");
    return kDone;
  }
};

}  // namespace

std::unique_ptr<Command> MakeHealthCommand() { return std::make_unique<HealthCommand>(); }

}  // namespace lacuna::cli
