// Translates the settings and the results of a simulation.

#ifndef LACUNA_SERVER_TRANSLATE_SIMULATION_MESSAGES_H_
#define LACUNA_SERVER_TRANSLATE_SIMULATION_MESSAGES_H_

#include "absl/status/statusor.h"
#include "core/plan/simulation.h"
#include "lacuna/v1/simulate.pb.h"

namespace lacuna::server {

absl::StatusOr<SimulationOptions> ReadSimulationOptions(const v1::SimulateRequest& request);

void WriteSimulatedCount(const SimulatedCount& count, v1::SimulatedCount& message);

// Without the plan.
void WriteSimulation(const SimulationReport& report, v1::SimulationReport& message);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSLATE_SIMULATION_MESSAGES_H_
