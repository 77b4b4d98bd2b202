#include "server/transport/heartbeat.h"

#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/server.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <stop_token>

#include "absl/synchronization/notification.h"

namespace lacuna::server {
namespace {

void Beat(grpc::GenericStub& stub) {
  grpc::ClientContext context;
  const grpc::Slice nothing;
  const grpc::ByteBuffer request(&nothing, 1);
  grpc::ByteBuffer reply;
  absl::Notification done;
  stub.UnaryCall(&context, "/grpc.health.v1.Health/Check", {}, &request, &reply,
                 [&done](const grpc::Status& /*status*/) { done.Notify(); });
  done.WaitForNotification();
}

}  // namespace

std::jthread StartHeartbeat(grpc::Server& server) {
  return std::jthread([&server](const std::stop_token& stop) {
    constexpr std::chrono::milliseconds kInterval{300};
    std::optional<grpc::GenericStub> stub;
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any timer;
    while (!timer.wait_for(lock, stop, kInterval, [&stop] { return stop.stop_requested(); })) {
      if (!stub) stub.emplace(server.InProcessChannel({}));
      Beat(*stub);
    }
  });
}

}  // namespace lacuna::server
