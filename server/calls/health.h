// The standard gRPC health service.

#ifndef LACUNA_SERVER_CALLS_HEALTH_H_
#define LACUNA_SERVER_CALLS_HEALTH_H_

#include <memory>
#include <mutex>
#include <set>

#include "server/transport/call.h"

namespace lacuna::server {

// gRPC has one of its own, but that would read and decompress any message without a limit.
class Health {
 public:
  std::unique_ptr<Handler> HandleCheck(Call& call);
  std::unique_ptr<Handler> HandleWatch(Call& call);

  // For good. Those who watch are told.
  void StopServing();

 private:
  class Answerer;

  std::mutex mutex_;
  bool serving_ = true;
  std::set<Call*> watchers_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_CALLS_HEALTH_H_
