// GetServerInfo.

#include <memory>

#include "core/runtime/cpu_path.h"
#include "lacuna/v1/info.pb.h"
#include "server/calls/handlers.h"

namespace lacuna::server {
namespace {

constexpr int kApiRevision = 1;

v1::GetServerInfoResponse Describe(const Resources& resources) {
  const ServerOptions& options = resources.options;
  v1::GetServerInfoResponse info;
  info.set_version(LACUNA_VERSION);
  info.set_api_revision(kApiRevision);
  info.set_cpu_path(CpuPath());
  info.set_workers(options.workers);

  v1::Limits& limits = *info.mutable_limits();
  limits.set_queue_depth(options.queue_depth);
  limits.set_max_streams(options.max_streams);
  limits.set_max_unknowns(options.max_unknowns);
  limits.set_max_solve_seconds(absl::ToDoubleSeconds(options.max_solve_time));
  limits.set_stall_timeout_seconds(absl::ToDoubleSeconds(options.stall_timeout));
  limits.set_max_message_bytes(options.max_message_bytes);
  limits.set_max_memory_bytes(options.max_memory_bytes);
  limits.set_array_cache_bytes(options.array_cache_bytes);
  limits.set_operator_cache_bytes(options.operator_cache_bytes);

  const Scheduler::Load jobs = resources.scheduler.load();
  v1::Load& load = *info.mutable_load();
  load.set_running_jobs(jobs.running);
  load.set_queued_jobs(jobs.queued);
  load.set_reserved_bytes(resources.memory.used());
  load.set_array_cache_bytes(resources.uploads.figures().bytes);
  load.set_operator_cache_bytes(resources.models.figures().bytes);
  return info;
}

// Answers on gRPC's thread, so that a busy server can still be asked how busy it is.
class InfoHandler final : public Handler {
 public:
  explicit InfoHandler(Call& call) : call_(call) {}

  void OnMessage() override {
    v1::GetServerInfoRequest request;
    const absl::Status status = call_.TakeAtOnce(request);
    call_.Finish(status, status.ok() ? Reply(Describe(call_.resources())) : Replies());
  }

  void OnEndOfMessages() override { call_.Finish(Invalid("the call has no request"), {}); }
  bool has_short_messages() const override { return true; }

 private:
  Call& call_;
};

}  // namespace

std::unique_ptr<Handler> HandleGetServerInfo(Call& call) {
  return std::make_unique<InfoHandler>(call);
}

}  // namespace lacuna::server
