// Tests a plan by recovering made-up signals on the server.

#ifndef LACUNA_CLIENT_CLI_FLAGS_SIMULATION_H_
#define LACUNA_CLIENT_CLI_FLAGS_SIMULATION_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/shell/command.h"
#include "client/cli/shell/session.h"
#include "lacuna/v1/plan.pb.h"

namespace lacuna::cli {

struct SimulatedCount {
  std::int64_t rows = 0;
  int trials = 0;
  int successes = 0;
  double predicted = 0;  // The chance of success.
};

struct Simulation {
  std::string kind;
  int equations_per_row = 1;  // Two where complex rows measure a real signal.
  std::vector<SimulatedCount> counts;
};

double PredictedSuccess(const v1::PlanResponse& plan, double equations);

class SimulationFlags {
 public:
  void Declare(FlagSet& flags);
  // Whether --simulate was given. Refuses the other flags without it.
  bool wanted() const;
  // Each trial draws a new operator, and a new signal with normal entries on a random support.
  Simulation Run(Session& session, const v1::PlanResponse& plan) const;

 private:
  std::vector<std::int64_t> ChooseRows(const v1::PlanResponse& plan, int equations_per_row) const;

  bool simulate_ = false;
  std::optional<std::string> kind_;
  std::optional<int> trials_;
  std::optional<std::string> rows_;
  std::optional<std::uint64_t> seed_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FLAGS_SIMULATION_H_
