// The files that `lacuna recover` writes.

#ifndef LACUNA_CLIENT_CLI_COMMANDS_RECOVERY_OUTPUTS_H_
#define LACUNA_CLIENT_CLI_COMMANDS_RECOVERY_OUTPUTS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/flags/batches.h"
#include "client/cli/reports/recovery_plot.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/session.h"
#include "lacuna/v1/recover.pb.h"

namespace lacuna::cli {

class RecoveryOutputs {
 public:
  void Declare(FlagSet& flags, Session& session);

  // Refuses what cannot be written, and asks the request for the arrays that are needed. Names are
  // written if this is a regression, or on request.
  void Plan(Session& session, const Inputs& inputs, const Sensing& sensing, bool is_regression,
            v1::RecoverRequest& request);

  // Null without --plot. The answers are filled in here.
  RecoveryPlot* plot() { return plot_path_ ? &plot_ : nullptr; }

  // For answer `index` of `count`: a batch and a path have several.
  void Take(std::int64_t index, std::int64_t count, const v1::RecoverResponse& answer);
  void Write(Session& session);

 private:
  // One array of the answers, and the file that it goes to, if any.
  struct Output {
    std::optional<std::string> path;
    const v1::Array& (v1::RecoverResponse::*array)() const;
    std::optional<AnswerStack> answers = std::nullopt;
  };

  void PlanNames(const Inputs& inputs, const Sensing& sensing, bool is_regression);
  NdArray Collected(const Output& output) const;
  void WriteArray(Session& session, const Output& output) const;

  std::string output_;
  std::optional<std::string> coefficients_out_;
  std::optional<std::string> components_out_;
  std::optional<std::string> dual_out_;
  std::optional<std::string> analysis_dual_out_;
  std::optional<std::string> plot_path_;
  bool with_names_ = false;

  std::vector<Output> outputs_;  // The signal comes first.
  std::vector<v1::RecoveryReport> reports_;
  bool is_stacked_ = false;
  bool is_path_ = false;
  bool has_spectrum_ = false;
  bool combines_maps_ = false;  // A picture has no room for several sets of coil maps.
  std::vector<std::string> names_;
  std::vector<std::string> headings_;
  std::vector<int> bart_axes_;
  RecoveryPlot plot_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_COMMANDS_RECOVERY_OUTPUTS_H_
