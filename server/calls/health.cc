#include "server/calls/health.h"

#include "grpc/health/v1/health.pb.h"
#include "server/calls/handlers.h"

namespace lacuna::server {
namespace {

using grpc::health::v1::HealthCheckResponse;

Replies StatusReply(HealthCheckResponse::ServingStatus status) {
  HealthCheckResponse response;
  response.set_status(status);
  return Reply(response);
}

}  // namespace

class Health::Answerer final : public Handler {
 public:
  Answerer(Health& health, Call& call, bool watches)
      : health_(health), call_(call), watches_(watches) {}

  ~Answerer() override {
    const std::scoped_lock lock(health_.mutex_);
    health_.watchers_.erase(&call_);
  }

  void OnMessage() override {
    grpc::health::v1::HealthCheckRequest request;
    if (absl::Status status = call_.TakeAtOnce(request); !status.ok())
      return call_.Finish(std::move(status), {});
    if (!request.service().empty() && request.service() != kServiceName) {
      if (watches_) return call_.Send(StatusReply(HealthCheckResponse::SERVICE_UNKNOWN), {});
      return call_.Finish(absl::NotFoundError("service name unknown"), {});
    }
    std::unique_lock lock(health_.mutex_);
    Replies reply = StatusReply(health_.serving_ ? HealthCheckResponse::SERVING
                                                 : HealthCheckResponse::NOT_SERVING);
    if (watches_) {
      health_.watchers_.insert(&call_);
      return call_.Send(std::move(reply), {});
    }
    lock.unlock();
    call_.Finish(absl::OkStatus(), std::move(reply));
  }

  void OnEndOfMessages() override { call_.Finish(Invalid("the call has no request"), {}); }
  bool has_short_messages() const override { return true; }

 private:
  Health& health_;
  Call& call_;
  const bool watches_;
};

std::unique_ptr<Handler> Health::HandleCheck(Call& call) {
  return std::make_unique<Answerer>(*this, call, false);
}

std::unique_ptr<Handler> Health::HandleWatch(Call& call) {
  return std::make_unique<Answerer>(*this, call, true);
}

void Health::StopServing() {
  const std::scoped_lock lock(mutex_);
  serving_ = false;
  for (Call* watcher : watchers_) watcher->Send(StatusReply(HealthCheckResponse::NOT_SERVING), {});
}

}  // namespace lacuna::server
