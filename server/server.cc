#include "server/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <malloc.h>

#include <algorithm>
#include <mutex>
#include <thread>
#include <utility>

#include "absl/time/clock.h"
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
  // Each reflection stream takes one of gRPC's threads.
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(64));
}

}  // namespace

struct Server::Parts {
  Parts(const ServerOptions& options, Observer* observer, Access loaded)
      : access(std::move(loaded)), resources(options, observer) {}

  const Access access;
  Resources resources;
  OpenCalls calls{resources, access};
  std::unique_ptr<grpc::Service> service = MakeService(calls);
  std::unique_ptr<grpc::Server> grpc;
  std::jthread heartbeat;
  int port = 0;
  std::once_flag shutdown;
};

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options,
                                                      Observer* observer) {
  LACUNA_RETURN_IF_ERROR(CheckOptions(options));
  LACUNA_ASSIGN_OR_RETURN(Access access, Access::Load(options));
  static std::once_flag plugins;
  std::call_once(plugins, [] {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  });

  auto parts = std::make_unique<Parts>(options, observer, std::move(access));
  grpc::ServerBuilder builder;
  Configure(options, builder);
  parts->access.GuardReflection(builder);
  if (!options.listen.empty()) {
    builder.AddListeningPort(options.listen, parts->access.credentials(), &parts->port);
  }
  builder.RegisterService(parts->service.get());
  parts->grpc = builder.BuildAndStart();
  if (!parts->grpc) {
    return absl::UnavailableError(
        absl::StrCat("cannot listen on ", options.listen,
                     ": it is in use, or is not an address of this machine"));
  }
  parts->grpc->GetHealthCheckService()->SetServingStatus(kServiceName, true);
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

void Server::Shutdown() {
  std::call_once(parts_->shutdown, [this] {
    // The port stays open while calls drain, so that health checks can see why.
    parts_->grpc->GetHealthCheckService()->Shutdown();
    // The end of the grace period is kept for delivering the last statuses and stopping the work.
    const absl::Duration grace = parts_->resources.options.grace_period;
    parts_->calls.Drain(grace - std::min(grace / 2, absl::Seconds(1)));
    parts_->heartbeat = {};
    parts_->grpc->Shutdown(absl::ToChronoTime(absl::Now() + absl::Milliseconds(200)));
  });
}

void KeepFreedMemory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 32 << 20);  // The most that glibc allows.
  mallopt(M_TRIM_THRESHOLD, 512 << 20);
  mallopt(M_TOP_PAD, 64 << 20);  // Keeps a thread's spare heap from being unmapped.
#endif
}

}  // namespace lacuna::server
