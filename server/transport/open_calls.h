// Lets calls in, watches over them, and drains them.

#ifndef LACUNA_SERVER_TRANSPORT_OPEN_CALLS_H_
#define LACUNA_SERVER_TRANSPORT_OPEN_CALLS_H_

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

#include "absl/time/time.h"
#include "server/transport/access.h"
#include "server/transport/reactor.h"

namespace lacuna::server {

struct Method {
  // Health is open to all, even while the server drains. It and reflection are not logged.
  enum class Kind : std::uint8_t { kService, kReflection, kHealth };

  const char* name;
  std::function<std::unique_ptr<Handler>(Call&)> make_handler;
  Kind kind = Kind::kService;
};

// Owns each call until gRPC is done with it.
class OpenCalls {
 public:
  OpenCalls(Resources& resources, const Access& access) : resources_(resources), access_(access) {}

  // A call that is refused is never read, and gets no handler. When all places are taken, a caller
  // with few takes that of the newest call of one with far more.
  RawReactor* Open(const Method& method, grpc::CallbackServerContext& context);

  void RefuseNewCalls();

  // Waits for the service's open calls, and then ends all that are left.
  void Drain(absl::Time deadline);

  int count() const;  // Of the service.

 private:
  struct OpenCall {
    std::shared_ptr<Reactor> reactor;
    Method::Kind kind;
    std::uint64_t number;
    bool has_place = false;
  };

  // These two need the lock.
  absl::Status FindPlace(OpenCall& call, std::shared_ptr<Reactor>& displaced);
  void FreePlace(OpenCall& call);

  void Close(Reactor* reactor);
  std::vector<std::shared_ptr<Reactor>> List() const;
  void EndStalledCalls(const std::stop_token& stop);

  Resources& resources_;
  const Access& access_;
  mutable std::mutex mutex_;
  std::condition_variable emptied_;
  std::unordered_map<Reactor*, OpenCall> calls_;
  // The places of each caller. Those of health are apart, so that they never keep the service out.
  struct Places {
    std::map<std::string, int> by_caller;
    int taken = 0;
  };
  Places& PlacesFor(const OpenCall& call) {
    return call.kind == Method::Kind::kHealth ? health_places_ : places_;
  }
  Places places_;
  Places health_places_;
  int service_calls_ = 0;
  std::uint64_t opened_ = 0;
  bool draining_ = false;
  Intake intake_{resources_};
  std::jthread watchdog_{[this](const std::stop_token& stop) { EndStalledCalls(stop); }};
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_OPEN_CALLS_H_
