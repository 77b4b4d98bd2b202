// Tests a plan by recovering random signals from random measurements.

#ifndef LACUNA_CORE_PLAN_SIMULATION_H_
#define LACUNA_CORE_PLAN_SIMULATION_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/plan/plan.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// A family of random matrices, or random rows of a transform.
enum class Ensemble : std::uint8_t {
  kGaussian,
  kComplexGaussian,
  kRademacher,
  kFourier,
  kDct,
  kHadamard
};

struct SimulationOptions {
  // The default is Gaussian, in the signal's field.
  std::optional<Ensemble> ensemble = std::nullopt;
  // The counts of measurements to try. The default spans the transition, and adds the recommended
  // count.
  std::vector<Index> row_counts = {};
  int trials = 100;  // At each count.
  std::uint64_t seed = 0;
  absl::Duration time_limit = absl::InfiniteDuration();  // For all trials together.
};

struct SimulatedCount {
  Index rows = 0;
  int trials = 0;  // That finished.
  int successes = 0;
  double predicted = 0;  // The chance of success.
};

struct SimulationReport {
  Ensemble ensemble = Ensemble::kGaussian;
  int equations_per_row = 1;  // Two where complex rows measure a real signal.
  std::vector<SimulatedCount> counts;
  bool timed_out = false;
  std::vector<std::string> warnings;
};

struct SimulationControl {
  std::stop_token stop = {};
  // Called on the calling thread when the trials of a count have ended.
  std::function<void(const SimulatedCount&)> observer = {};
  // Whether each lane of the workspace runs a trial of its own, with the memory that takes.
  // Otherwise the lanes share one trial at a time. The results are the same.
  bool parallel_trials = true;
};

// Each trial draws a new operator, and a new signal with normal entries on a random support.
// Reaching the time limit is not an error. A stop returns CANCELLED.
absl::StatusOr<SimulationReport> Simulate(const MeasurementPlan& plan,
                                          const SimulationOptions& options,
                                          const SimulationControl& control, Workspace& workspace);

// The most memory that one trial takes. It refuses whatever Simulate would.
absl::StatusOr<double> TrialBytes(const MeasurementPlan& plan, const SimulationOptions& options);

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_SIMULATION_H_
