#include "server/daemon/metrics.h"

#include <prometheus/client_metric.h>
#include <prometheus/metric_family.h>

#include <exception>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "lacuna/v1/recover.pb.h"
#include "server/resources/resident_memory.h"
#include "server/service.h"

namespace lacuna::server {
namespace {

using prometheus::MetricFamily;
using prometheus::MetricType;

// All that a call of the service can end with.
constexpr absl::StatusCode kCodes[] = {absl::StatusCode::kOk,
                                       absl::StatusCode::kCancelled,
                                       absl::StatusCode::kInvalidArgument,
                                       absl::StatusCode::kDeadlineExceeded,
                                       absl::StatusCode::kNotFound,
                                       absl::StatusCode::kResourceExhausted,
                                       absl::StatusCode::kInternal,
                                       absl::StatusCode::kUnavailable,
                                       absl::StatusCode::kUnauthenticated};

prometheus::Labels ByStatus(absl::string_view method, absl::StatusCode code) {
  return {{"method", std::string(method)}, {"status", absl::StatusCodeToString(code)}};
}

prometheus::Labels ByTermination(const std::string& name) {
  return {{"termination", absl::AsciiStrToLower(absl::StripPrefix(name, "TERMINATION_"))}};
}

prometheus::Histogram& HistogramOf(prometheus::Family<prometheus::Histogram>& family,
                                   const std::string& method) {
  static const prometheus::Histogram::BucketBoundaries buckets = {
      0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 600};
  return family.Add({{"method", method}}, buckets);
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
        gauge("process_resident_memory_bytes", "Memory that the process holds",
              ResidentBytes(/*with_files=*/true)),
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
      failed_items_(Declare(prometheus::BuildCounter(), "lacuna_failed_items_total",
                            "Items of batches that got an error", *registry_)),
      work_(Declare(prometheus::BuildCounter(), "lacuna_work_seconds_total",
                    "Time that ended calls spent computing", *registry_)),
      durations_(Declare(prometheus::BuildHistogram(), "lacuna_call_seconds",
                         "Time from a call's arrival to its end", *registry_)),
      waits_(Declare(prometheus::BuildHistogram(), "lacuna_queue_wait_seconds",
                     "Time that a call waited for a worker", *registry_)) {
  for (const std::string& method : MethodNames()) {
    work_.Add({{"method", method}});
    HistogramOf(durations_, method);
    HistogramOf(waits_, method);
    for (const absl::StatusCode code : kCodes) calls_.Add(ByStatus(method, code));
  }
  for (const char* method : {"MeasureStream", "RecoverBatch"}) {
    for (const absl::StatusCode code :
         {absl::StatusCode::kInvalidArgument, absl::StatusCode::kNotFound})
      failed_items_.Add(ByStatus(method, code));
  }
  for (int value = 1; value <= v1::Termination_MAX; ++value)
    solves_.Add(ByTermination(v1::Termination_Name(value)));
}

void Metrics::OnCall(const CallRecord& call) {
  const std::string method(call.method);
  work_.Add({{"method", method}}).Increment(absl::ToDoubleSeconds(call.work));
  HistogramOf(durations_, method).Observe(absl::ToDoubleSeconds(call.duration));
  HistogramOf(waits_, method).Observe(absl::ToDoubleSeconds(call.queue_wait));
  calls_.Add(ByStatus(method, call.code)).Increment();
}

void Metrics::OnFailedItem(absl::string_view method, absl::StatusCode code) {
  failed_items_.Add(ByStatus(method, code)).Increment();
}

void Metrics::OnSolve(const std::string& termination) {
  solves_.Add(ByTermination(termination)).Increment();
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
