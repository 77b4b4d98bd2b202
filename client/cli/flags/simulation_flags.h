// The flags of `lacuna plan --simulate`.

#ifndef LACUNA_CLIENT_CLI_FLAGS_SIMULATION_FLAGS_H_
#define LACUNA_CLIENT_CLI_FLAGS_SIMULATION_FLAGS_H_

#include <cstdint>
#include <optional>
#include <string>

#include "client/cli/shell/command.h"
#include "lacuna/v1/simulate.pb.h"

namespace lacuna::cli {

// As --operator spells it.
std::string EnsembleName(v1::Ensemble ensemble);

class SimulationFlags {
 public:
  void Declare(FlagSet& flags);
  // Whether --simulate was given. Refuses the other flags without it.
  bool wanted() const;
  v1::SimulateRequest Read(const v1::PlanRequest& plan) const;

 private:
  bool simulate_ = false;
  std::optional<std::string> kind_;
  std::optional<int> trials_;
  std::optional<std::string> row_counts_;
  std::optional<std::uint64_t> seed_;
  std::optional<double> time_limit_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FLAGS_SIMULATION_FLAGS_H_
