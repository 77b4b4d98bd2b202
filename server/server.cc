#include "server/server.h"

#include <grpc/grpc.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <algorithm>
#include <mutex>
#include <thread>
#include <utility>

#include "absl/synchronization/notification.h"
#include "absl/time/clock.h"
#include "server/calls/health.h"
#include "server/resources/resources.h"
#include "server/service.h"
#include "server/transport/access.h"
#include "server/transport/heartbeat.h"
#include "server/transport/open_calls.h"

namespace lacuna::server {
namespace {

void Configure(const ServerOptions& options, grpc::ServerBuilder& builder) {
  builder.SetMaxReceiveMessageSize(static_cast<int>(options.max_message_bytes));
  // By default a second server shares the port in silence, and takes some of the calls.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // A long solve is silent, so clients have good reason to ping.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 500);
  // Finds callers that vanished without closing their connection, and so frees their workers.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 120'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // What bounds the messages that have not been read yet; see Intake. Beyond its quota, gRPC ends
  // calls.
  const int window = Intake::WindowBytes(options);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, window);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_FRAME_SIZE, window);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_PER_MESSAGE_DECOMPRESSION, 0);
  builder.SetResourceQuota(grpc::ResourceQuota().Resize(Intake::QuotaBytes(options)));
}

}  // namespace

struct Server::Parts {
  Parts(const ServerOptions& options, Observer* observer, Secrets secrets,
        std::shared_ptr<const SharedMemory> shared)
      : access(std::move(secrets)), resources(options, observer, std::move(shared)) {}

  Access access;
  const std::shared_ptr<grpc::ServerCredentials> credentials = access.MakeCredentials();
  Health health;
  Resources resources;
  OpenCalls calls{resources, access};
  std::unique_ptr<grpc::Service> service = MakeService(calls, health);
  std::unique_ptr<grpc::Server> grpc;
  std::jthread heartbeat;
  int port = 0;
  std::once_flag shutdown;
};

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options,
                                                      Observer* observer) {
  LACUNA_RETURN_IF_ERROR(CheckOptions(options));
  LACUNA_ASSIGN_OR_RETURN(Secrets secrets, ReadSecrets(options));
  std::shared_ptr<const SharedMemory> shared;
  if (options.shared_memory_fd >= 0) {
    LACUNA_ASSIGN_OR_RETURN(shared, SharedMemory::Map(options.shared_memory_fd));
  }
  auto parts = std::make_unique<Parts>(options, observer, std::move(secrets), std::move(shared));
  grpc::ServerBuilder builder;
  Configure(options, builder);
  if (!options.listen.empty()) {
    builder.AddListeningPort(options.listen, parts->credentials, &parts->port);
  }
  builder.RegisterService(parts->service.get());
  parts->grpc = builder.BuildAndStart();
  if (!parts->grpc) {
    return absl::UnavailableError(
        absl::StrCat("cannot listen on ", options.listen,
                     ": it is in use, or is not an address of this machine"));
  }
  parts->heartbeat = StartHeartbeat(*parts->grpc);
  return std::unique_ptr<Server>(new Server(std::move(parts)));
}

Server::Server(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

Server::~Server() { Shutdown(); }

int Server::port() const { return parts_->port; }

const ServerOptions& Server::options() const { return parts_->resources.options; }

Snapshot Server::Inspect() const {
  const Resources& resources = parts_->resources;
  const Scheduler::Load load = resources.scheduler.load();
  return {.busy_workers = load.running,
          .queued_jobs = load.queued,
          .open_calls = parts_->calls.count(),
          .reserved_bytes = resources.memory.used(),
          .arrays = resources.uploads.figures(),
          .operators = resources.models.figures()};
}

std::shared_ptr<grpc::Channel> Server::InProcessChannel() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  return parts_->grpc->InProcessChannel(arguments);
}

absl::Status Server::Reload() {
  LACUNA_ASSIGN_OR_RETURN(Secrets secrets, ReadSecrets(options()));
  parts_->access.Replace(std::move(secrets));
  return absl::OkStatus();
}

void Server::Shutdown() {
  std::call_once(parts_->shutdown, [this] {
    constexpr absl::Duration kLastWords = absl::Milliseconds(200);
    // The end of the grace period is kept for delivering the last statuses and stopping the work.
    const absl::Duration grace = options().grace_period;
    const absl::Duration patience = grace - std::min(grace / 2, absl::Seconds(1));
    const absl::Time deadline = absl::Now() + patience;
    parts_->health.StopServing();
    parts_->calls.RefuseNewCalls();
    // The port stays open meanwhile, so that health checks can see why.
    absl::SleepFor(std::min(options().goaway_delay, patience));
    parts_->heartbeat = {};
    absl::Notification closed;
    const std::jthread closer([&] {
      parts_->grpc->Shutdown(absl::ToChronoTime(deadline + kLastWords));  // It begins with GOAWAY.
      closed.Notify();
    });
    parts_->calls.Drain(deadline);
    // A connection whose client is not listening would hold the exit up.
    if (!closed.WaitForNotificationWithTimeout(kLastWords))
      grpc_server_cancel_all_calls(parts_->grpc->c_server());
  });
}

}  // namespace lacuna::server
