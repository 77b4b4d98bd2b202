#include "server/daemon/metrics.h"

#include <prometheus/client_metric.h>
#include <prometheus/metric_family.h>

#include <exception>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace lacuna::server {
namespace {

using prometheus::MetricFamily;
using prometheus::MetricType;

void Observe(prometheus::Family<prometheus::Histogram>& family, const std::string& method,
             absl::Duration duration) {
  static const prometheus::Histogram::BucketBoundaries buckets = {
      0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 600};
  family.Add({{"method", method}}, buckets).Observe(absl::ToDoubleSeconds(duration));
}

prometheus::ClientMetric Sample(double value) {
  prometheus::ClientMetric sample;
  sample.gauge.value = sample.counter.value = value;
  return sample;
}

class State final : public prometheus::Collectable {
 public:
  State(const Server& server, const Log& log) : server_(server), log_(log) {}

  std::vector<MetricFamily> Collect() const override {
    const Snapshot now = server_.Inspect();
    const ServerOptions& options = server_.options();
    const auto gauge = [](const char* name, const char* help, double value) {
      return MetricFamily{name, help, MetricType::Gauge, {Sample(value)}};
    };
    const auto by_cache = [&now](const char* name, const char* help, MetricType type, auto figure) {
      MetricFamily family{
          name, help, type, {Sample(now.arrays.*figure), Sample(now.operators.*figure)}};
      family.metric[0].label = {{"cache", "array"}};
      family.metric[1].label = {{"cache", "operator"}};
      return family;
    };
    using Cache = Snapshot::Cache;
    return {
        gauge("lacuna_workers", "Cores to compute on", options.workers),
        gauge("lacuna_busy_workers", "Workers that are computing", now.busy_workers),
        gauge("lacuna_queued_jobs", "Jobs that wait for a worker", now.queued_jobs),
        gauge("lacuna_open_calls", "Calls that have not ended", now.open_calls),
        gauge("lacuna_reserved_bytes", "Memory set aside for calls", now.reserved_bytes),
        gauge("lacuna_max_memory_bytes", "The limit on that", options.max_memory_bytes),
        by_cache("lacuna_cache_bytes", "Memory in use", MetricType::Gauge, &Cache::bytes),
        by_cache("lacuna_cache_hits_total", "Entries found", MetricType::Counter, &Cache::hits),
        by_cache("lacuna_cache_misses_total", "Entries not found", MetricType::Counter,
                 &Cache::misses),
        by_cache("lacuna_cache_evictions_total", "Entries forgotten", MetricType::Counter,
                 &Cache::evictions),
        {"lacuna_dropped_log_lines_total",
         "Lines that the log's reader was too slow for",
         MetricType::Counter,
         {Sample(log_.dropped_lines())}},
    };
  }

 private:
  const Server& server_;
  const Log& log_;
};

template <typename Builder>
auto& Declare(Builder builder, const char* name, const char* help, prometheus::Registry& registry) {
  return builder.Name(name).Help(help).Register(registry);
}

}  // namespace

Metrics::Metrics()
    : calls_(Declare(prometheus::BuildCounter(), "lacuna_calls_total", "Calls that have ended",
                     *registry_)),
      solves_(Declare(prometheus::BuildCounter(), "lacuna_solves_total",
                      "Recoveries, by why they stopped", *registry_)),
      work_(Declare(prometheus::BuildCounter(), "lacuna_work_seconds_total",
                    "Time that ended calls spent computing", *registry_)),
      durations_(Declare(prometheus::BuildHistogram(), "lacuna_call_seconds",
                         "Time from a call's arrival to its end", *registry_)),
      waits_(Declare(prometheus::BuildHistogram(), "lacuna_queue_wait_seconds",
                     "Time that a call waited for a worker", *registry_)) {}

void Metrics::OnCall(const CallRecord& call) {
  const std::string method(call.method);
  work_.Add({{"method", method}}).Increment(absl::ToDoubleSeconds(call.work));
  Observe(durations_, method, call.duration);
  Observe(waits_, method, call.queue_wait);
  calls_.Add({{"method", method}, {"status", absl::StatusCodeToString(call.code)}}).Increment();
}

void Metrics::OnSolve(const std::string& termination) {
  const std::string label = absl::AsciiStrToLower(absl::StripPrefix(termination, "TERMINATION_"));
  solves_.Add({{"termination", label}}).Increment();
}

absl::StatusOr<std::unique_ptr<MetricsEndpoint>> MetricsEndpoint::Start(const std::string& address,
                                                                        const Metrics& metrics,
                                                                        const Server& server,
                                                                        const Log& log) {
  auto endpoint = std::make_unique<MetricsEndpoint>();
  try {
    static prometheus::Exposer& exposer = *new prometheus::Exposer(address);
    endpoint->exposer_ = &exposer;
  } catch (const std::exception&) {
    return absl::UnavailableError(
        absl::StrCat("cannot serve metrics on ", address,
                     ": it is in use, or is not an address of this machine"));
  }
  endpoint->state_ = std::make_shared<State>(server, log);
  endpoint->exposer_->RegisterCollectable(metrics.registry());
  endpoint->exposer_->RegisterCollectable(endpoint->state_);
  return endpoint;
}

// This waits for a scrape that is under way.
MetricsEndpoint::~MetricsEndpoint() {
  if (exposer_ != nullptr) exposer_->RemoveCollectable(state_);
}

}  // namespace lacuna::server
