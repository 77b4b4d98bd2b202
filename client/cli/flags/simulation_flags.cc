#include "client/cli/flags/simulation_flags.h"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

using Ensembles = std::vector<std::pair<std::string, v1::Ensemble>>;

Ensembles NamedEnsembles() {
  return {{"gaussian", v1::ENSEMBLE_GAUSSIAN},
          {"complex-gaussian", v1::ENSEMBLE_COMPLEX_GAUSSIAN},
          {"rademacher", v1::ENSEMBLE_RADEMACHER},
          {"fourier", v1::ENSEMBLE_FOURIER},
          {"dct", v1::ENSEMBLE_DCT},
          {"hadamard", v1::ENSEMBLE_HADAMARD}};
}

}  // namespace

std::string EnsembleName(v1::Ensemble ensemble) {
  const Ensembles named = NamedEnsembles();
  const auto found = std::ranges::find(named, ensemble, &Ensembles::value_type::second);
  return found == named.end() ? "random" : found->first;
}

void SimulationFlags::Declare(FlagSet& flags) {
  flags.Heading("Simulation");
  flags.Add("--simulate", simulate_, "Test the plan by recovering random signals");
  flags.Add("--operator", "KIND", kind_,
            "gaussian (default), complex-gaussian (default with --complex), rademacher, fourier, "
            "dct or hadamard");
  flags.Add("--trials", "T", trials_, "Recoveries at each count of measurements (default 100)");
  flags.Add("--at", "M,M,...", row_counts_, "The counts to try (default: across the transition)");
  flags.Add("--seed", "S", seed_, "Of the operators and signals (default 0)");
  flags.Add("--time-limit", "SECONDS", time_limit_,
            "Stop then, with the trials that have finished");
}

bool SimulationFlags::wanted() const {
  if (!simulate_ && (kind_ || trials_ || row_counts_ || seed_ || time_limit_)) {
    Refuse("--operator, --trials, --at, --seed and --time-limit need --simulate");
  }
  return simulate_;
}

v1::SimulateRequest SimulationFlags::Read(const v1::PlanRequest& plan) const {
  v1::SimulateRequest request;
  *request.mutable_plan() = plan;
  if (kind_) request.set_ensemble(Choose("--operator", *kind_, NamedEnsembles()));
  if (trials_) request.set_trials(*trials_);
  request.set_seed(seed_.value_or(0));
  if (time_limit_) *request.mutable_time_limit() = ToDuration("--time-limit", *time_limit_);
  if (!row_counts_) return request;
  for (const absl::string_view word : absl::StrSplit(*row_counts_, ',')) {
    std::int64_t rows = 0;
    if (!absl::SimpleAtoi(word, &rows))
      Refuse("--at has \"", word, "\", but counts must be whole numbers");
    request.add_row_counts(rows);
  }
  return request;
}

}  // namespace lacuna::cli
