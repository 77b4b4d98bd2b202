// lacuna plan

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "client/cli/flags/model_flags.h"
#include "client/cli/flags/simulation_flags.h"
#include "client/cli/formats/pixels.h"
#include "client/cli/reports/plan_report.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/messages.h"
#include "client/cli/shell/session.h"
#include "google/protobuf/struct.pb.h"

namespace lacuna::cli {
namespace {

google::protobuf::ListValue ToList(const v1::SimulationReport& simulation) {
  google::protobuf::ListValue list;
  for (const v1::SimulatedCount& count : simulation.counts()) {
    auto& fields = *list.add_values()->mutable_struct_value()->mutable_fields();
    fields["rows"].set_number_value(count.rows());
    fields["trials"].set_number_value(count.trials());
    fields["successes"].set_number_value(count.successes());
    fields["predicted"].set_number_value(count.predicted());
  }
  return list;
}

class PlanCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"plan", "Find how many measurements, or embedding dimensions, are needed",
            "lacuna plan --length 10000 --sparsity 100"};
  }

  void Declare(FlagSet& flags, Session& /*session*/) override {
    flags.Add("--length", "N", length_, "The entries of the signal, or of each point");
    flags.Add("--sparsity", "K", sparsity_, "How many measurements do K non-zeros need?");
    flags.Add("--rows", "M", rows_, "How many non-zeros do M measurements carry?");
    flags.Add("--signal", "FILE", signal_, "How sparse is this signal, and what does that need?");
    flags.Add("--error", "E", error_, "The relative error to allow it (default 0.05)");
    flags.Add("--points", "K", points_, "How many dimensions do K points need?");
    flags.Add("--distortion", "E", distortion_,
              "The relative change to allow their squared distances");
    flags.Add("--complex", complex_, "The signal and the rows are complex");
    flags.Add("--nonnegative", nonnegative_, "The signal is known to be non-negative");
    flags.Add("--probability", "P", probability_, "Of success (default 0.99)");
    flags.Add("--basis-coherence", "K", basis_coherence_,
              "As certify gives it, for the proved counts of random samples (default 1)");
    flags.Add("--plot", "FILE", plot_,
              "Gets a PNG, JPEG or SVG of the odds, or of the signal's decay");
    basis_.Declare(flags);
    simulation_.Declare(flags);
  }

  int Run(Session& session) override {
    CheckFlags();
    if (plot_) PlanFigure(session.writer(), session, *plot_);
    const v1::PlanRequest request = ReadRequest(session.reader());
    if (simulation_.wanted()) return Simulate(session, request);
    const v1::PlanResponse plan = session.Take(session.client().Plan(request, session.call()));
    session.Print(plan, PlanText(request, plan));
    Plot(session, plan, std::nullopt);
    return kDone;
  }

 private:
  int Simulate(Session& session, const v1::PlanRequest& request) const {
    const auto show = [&session](const v1::SimulatedCount& count) {
      session.ShowProgress(absl::StrCat("recovered ", count.successes(), " of ", count.trials(),
                                        " signals from ", count.rows(), " rows"));
    };
    const v1::SimulateRequest question = simulation_.Read(request);
    session.ShowProgress("recovering random signals");
    const v1::SimulationReport simulation =
        session.Take(session.client().Simulate(question, session.call(), show));
    for (const std::string& warning : simulation.warnings()) session.Warn(warning);
    const v1::PlanResponse& plan = simulation.plan();
    const google::protobuf::ListValue list = ToList(simulation);
    session.Print(plan, PlanText(request, plan) + SimulationText(simulation),
                  {{"simulation", &list}});
    Plot(session, plan, simulation);
    return simulation.timed_out() ? kNotConverged : kDone;
  }

  void Plot(Session& session, const v1::PlanResponse& plan,
            const std::optional<v1::SimulationReport>& simulation) const {
    if (!plot_) return;
    WriteFigure(session.writer(), *plot_, PlanPlot(plan, simulation));
    session.Say("Wrote " + *plot_ + ".");
  }

  void CheckFlags() const {
    const std::array questions = {sparsity_.has_value(), rows_.has_value(), signal_.has_value(),
                                  points_.has_value()};
    if (std::ranges::count(questions, true) != 1) {
      Refuse("give exactly one of --sparsity, --rows, --signal and --points");
    }
    if ((sparsity_ || rows_) && !length_) Refuse("give --length, the entries of the signal");
    if (signal_ && length_) Refuse("--length does not go with --signal, which has its own");
    if (complex_ && nonnegative_) Refuse("give only one of --complex and --nonnegative");
    if (points_.has_value() != distortion_.has_value())
      Refuse("--points and --distortion go together");
    const v1::SparsityModel model = basis_.Read();
    if (!signal_ && (error_ || model.bases(0).kind() != v1::BASIS_KIND_IDENTITY)) {
      Refuse("--error and --basis need --signal");
    }
    if (simulation_.wanted() && points_) Refuse("--simulate does not go with --points");
    if (points_ && (plot_ || complex_ || nonnegative_ || basis_coherence_)) {
      Refuse("--plot, --complex, --nonnegative and --basis-coherence do not go with --points");
    }
  }

  v1::PlanRequest ReadRequest(Reader& reader) const {
    v1::PlanRequest request;
    request.set_length(length_.value_or(0));
    if (sparsity_) request.set_sparsity(*sparsity_);
    if (rows_) request.set_rows(*rows_);
    if (complex_) request.set_kind(v1::SIGNAL_KIND_COMPLEX);
    if (nonnegative_) request.set_kind(v1::SIGNAL_KIND_NONNEGATIVE);
    if (probability_) request.set_probability(*probability_);
    if (basis_coherence_) request.set_basis_coherence(*basis_coherence_);
    if (points_) {
      request.mutable_points()->set_count(*points_);
      request.mutable_points()->set_distortion(*distortion_);
    }
    if (signal_) {
      NdArray signal = reader.Read(*signal_);
      if (signal.details.is_colour) {
        reader.remarks().Note(*signal_ +
                              ": the plan is for its grey levels, and holds for each channel");
        signal = ChooseChannel(std::move(signal), "grey");
      }
      signal.shape = signal.size() > 1 ? Squeezed(signal.shape) : Shape{1};
      *request.mutable_sample()->mutable_signal() = ToMessage(std::move(signal));
      *request.mutable_sample()->mutable_model() = basis_.Read();
      if (error_) request.mutable_sample()->set_error(*error_);
    }
    return request;
  }

  std::optional<std::int64_t> length_;
  std::optional<std::int64_t> sparsity_;
  std::optional<std::int64_t> rows_;
  std::optional<std::string> signal_;
  std::optional<double> error_;
  std::optional<std::int64_t> points_;
  std::optional<double> distortion_;
  bool complex_ = false;
  bool nonnegative_ = false;
  std::optional<double> probability_;
  std::optional<double> basis_coherence_;
  std::optional<std::string> plot_;
  BasisFlags basis_;
  SimulationFlags simulation_;
};

}  // namespace

std::unique_ptr<Command> MakePlanCommand() { return std::make_unique<PlanCommand>(); }

}  // namespace lacuna::cli
