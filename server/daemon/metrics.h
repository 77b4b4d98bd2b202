// lacunad's Prometheus metrics, and the HTTP endpoint that serves them.

#ifndef LACUNA_SERVER_DAEMON_METRICS_H_
#define LACUNA_SERVER_DAEMON_METRICS_H_

#include <prometheus/counter.h>
#include <prometheus/exposer.h>
#include <prometheus/family.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/daemon/log.h"
#include "server/resources/observer.h"
#include "server/server.h"

namespace lacuna::server {

// What is counted as it happens. Every series exists from the start, so that its first rise shows.
class Metrics final : public Observer {
 public:
  Metrics();

  void OnCall(const CallRecord& call) override;
  void OnFailedItem(absl::string_view method, absl::StatusCode code) override;
  void OnSolve(const std::string& termination) override;

  const std::shared_ptr<prometheus::Registry>& registry() const { return registry_; }

 private:
  std::shared_ptr<prometheus::Registry> registry_ = std::make_shared<prometheus::Registry>();
  prometheus::Family<prometheus::Counter>& calls_;
  prometheus::Family<prometheus::Counter>& solves_;
  prometheus::Family<prometheus::Counter>& failed_items_;
  prometheus::Family<prometheus::Counter>& work_;
  prometheus::Family<prometheus::Histogram>& durations_;
  prometheus::Family<prometheus::Histogram>& waits_;
};

// Serves the metrics, with the server's state at each scrape. What it is given must outlive it.
// A process can start only one.
class MetricsEndpoint {
 public:
  static absl::StatusOr<std::unique_ptr<MetricsEndpoint>> Start(const std::string& address,
                                                                const Metrics& metrics,
                                                                const Server& server,
                                                                const Log& log);
  ~MetricsEndpoint();

  int port() const { return exposer_->GetListeningPorts().front(); }

 private:
  std::shared_ptr<prometheus::Collectable> state_;
  // Left running until the process ends: stopping it takes two seconds of the grace period.
  prometheus::Exposer* exposer_ = nullptr;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_DAEMON_METRICS_H_
