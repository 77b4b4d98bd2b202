// Shows a plan in sentences and in charts.

#ifndef LACUNA_CLIENT_CLI_REPORTS_PLAN_REPORT_H_
#define LACUNA_CLIENT_CLI_REPORTS_PLAN_REPORT_H_

#include <optional>
#include <string>

#include "client/cli/picture/figure.h"
#include "lacuna/v1/plan.pb.h"
#include "lacuna/v1/simulate.pb.h"

namespace lacuna::cli {

std::string PlanText(const v1::PlanRequest& request, const v1::PlanResponse& plan);
std::string SimulationText(const v1::SimulationReport& simulation);

// The chance of success against the measurements, after the decay of a sample signal if any.
Figure PlanPlot(const v1::PlanResponse& plan,
                const std::optional<v1::SimulationReport>& simulation);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_REPORTS_PLAN_REPORT_H_
