// lacuna info

#include <memory>

#include "absl/strings/str_format.h"
#include "client/cli/formats/failure.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/session.h"

namespace lacuna::cli {
namespace {

class InfoCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"info", "Show a server's version, limits and load",
            "lacuna info --server 127.0.0.1:50051"};
  }

  void Declare(FlagSet& /*flags*/, Session& /*session*/) override {}

  int Run(Session& session) override {
    constexpr double kMebibyte = 1 << 20;
    const v1::GetServerInfoResponse info =
        session.Take(session.client().GetServerInfo(session.call()));
    const v1::Limits& limits = info.limits();
    const v1::Load& load = info.load();
    session.Print(
        info,
        absl::StrFormat(
            "Lacuna %s, with %d workers on %s.\n"
            "Jobs: %d running, %d waiting (at most %d).\n"
            "Memory for calls: %.0f of %.0f MiB; messages up to %.0f MiB.\n"
            "Uploads: %.0f of %.0f MiB. Operators kept ready: %.0f of %.0f MiB.",
            info.version(), info.workers(), info.cpu_path(), load.running_jobs(),
            load.queued_jobs(), limits.queue_depth(), load.reserved_bytes() / kMebibyte,
            limits.max_memory_bytes() / kMebibyte, limits.max_message_bytes() / kMebibyte,
            load.array_cache_bytes() / kMebibyte, limits.array_cache_bytes() / kMebibyte,
            load.operator_cache_bytes() / kMebibyte, limits.operator_cache_bytes() / kMebibyte));
    return kDone;
  }
};

}  // namespace

std::unique_ptr<Command> MakeInfoCommand() { return std::make_unique<InfoCommand>(); }

}  // namespace lacuna::cli
