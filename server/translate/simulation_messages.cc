#include "server/translate/simulation_messages.h"

#include <algorithm>
#include <array>
#include <string>

#include "core/runtime/status.h"
#include "server/translate/recovery_messages.h"

namespace lacuna::server {
namespace {

struct EnsembleName {
  v1::Ensemble in_api;
  Ensemble in_engine;
};

constexpr auto kEnsembles = std::to_array<EnsembleName>({
    {v1::ENSEMBLE_GAUSSIAN, Ensemble::kGaussian},
    {v1::ENSEMBLE_COMPLEX_GAUSSIAN, Ensemble::kComplexGaussian},
    {v1::ENSEMBLE_RADEMACHER, Ensemble::kRademacher},
    {v1::ENSEMBLE_FOURIER, Ensemble::kFourier},
    {v1::ENSEMBLE_DCT, Ensemble::kDct},
    {v1::ENSEMBLE_HADAMARD, Ensemble::kHadamard},
});

}  // namespace

absl::StatusOr<SimulationOptions> ReadSimulationOptions(const v1::SimulateRequest& request) {
  SimulationOptions options;
  if (request.ensemble() != v1::ENSEMBLE_UNSPECIFIED) {
    const auto* found = std::ranges::find(kEnsembles, request.ensemble(), &EnsembleName::in_api);
    if (found == kEnsembles.end())
      return Invalid("ensemble is ", request.ensemble(), ", which this server does not know");
    options.ensemble = found->in_engine;
  }
  options.row_counts.assign(request.row_counts().begin(), request.row_counts().end());
  if (request.has_trials()) options.trials = request.trials();
  options.seed = request.seed();
  if (request.has_time_limit()) options.time_limit = ReadDuration(request.time_limit());
  return options;
}

void WriteSimulatedCount(const SimulatedCount& count, v1::SimulatedCount& message) {
  message.set_rows(count.rows);
  message.set_trials(count.trials);
  message.set_successes(count.successes);
  message.set_predicted(count.predicted);
}

void WriteSimulation(const SimulationReport& report, v1::SimulationReport& message) {
  message.set_ensemble(
      std::ranges::find(kEnsembles, report.ensemble, &EnsembleName::in_engine)->in_api);
  message.set_equations_per_row(report.equations_per_row);
  for (const SimulatedCount& count : report.counts)
    WriteSimulatedCount(count, *message.add_counts());
  message.set_timed_out(report.timed_out);
  for (const std::string& warning : report.warnings) message.add_warnings(warning);
}

}  // namespace lacuna::server
