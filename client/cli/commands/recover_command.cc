// lacuna recover

#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/time/clock.h"
#include "client/cli/files/array_file.h"
#include "client/cli/files/failure.h"
#include "client/cli/flags/batches.h"
#include "client/cli/flags/fit_flags.h"
#include "client/cli/flags/operator_flags.h"
#include "client/cli/reports/certificate_text.h"
#include "client/cli/reports/recovery_plot.h"
#include "client/cli/reports/recovery_text.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/messages.h"
#include "client/cli/shell/session.h"

namespace lacuna::cli {
namespace {

// A file that one array of the answer goes to.
struct Output {
  std::string path;
  const v1::Array& (v1::RecoverResponse::*array)() const;
};

class RecoverCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"recover", "Recover a signal, or a batch of them, from measurements",
            "lacuna recover --operator fourier --mask lines.png --measurements spectrum.npy "
            "--basis db4 -o "
            "image.png"};
  }

  void Declare(FlagSet& flags) override {
    flags.Require("--measurements", "FILE", measurements_,
                  "The vector y, or a batch along a leading axis");
    flags.Require("-o,--output", "FILE", output_, "Gets the signal");
    flags.Add("--coefficients-out", "FILE", coefficients_out_, "Gets the coefficients");
    flags.Add("--components-out", "FILE", components_out_,
              "Gets what each basis of a union adds to the signal");
    flags.Add("--dual-out", "FILE", dual_out_, "Gets the vector h that proves the lower bound");
    flags.Add("--analysis-dual-out", "FILE", analysis_dual_out_,
              "Gets the p of each prior, which goes with h");
    flags.Add("--truth", "FILE", truth_, "The true signal, to report errors against");
    flags.Add("--plot", "FILE", plot_, "Gets a PNG of the signal and of the gap falling");
    flags.Add("--certify", certify_, "Try to prove that the answer is the only minimiser");
    operator_.Declare(flags);
    fit_.Declare(flags);
  }

  int Run(Session& session) override {
    NdArray measurements = ReadArray(measurements_);
    Sensing sensing = operator_.Read({.signal = {}, .measurements = measurements.shape});
    v1::RecoverRequest request = fit_.Read(operator_, sensing);
    Inputs inputs = Inputs::Measurements(measurements_, std::move(measurements), sensing);
    PlanOutputs(inputs, sensing, request);
    if (truth_ && inputs.is_batch() && !request.model().joint())
      Refuse("--truth compares one recovery, but ", measurements_, " holds a batch");
    if (truth_)
      *request.mutable_truth() = Inputs::Signals(*truth_, ReadArray(*truth_), sensing).All();
    *request.mutable_sensing() = std::move(sensing.message);
    request.set_certify(certify_);
    if (!inputs.is_batch()) request.mutable_model()->set_joint(false);
    if (inputs.is_batch() && !request.model().joint())
      return RunBatch(session, std::move(request), inputs);
    *request.mutable_measurements() = inputs.is_batch() ? inputs.All() : inputs.Item(0);
    inputs = {};  // A large scan should not be held twice during its solve.
    return request.fit().has_lambdas() ? RunPath(session, std::move(request))
                                       : RunOne(session, std::move(request));
  }

 private:
  void PlanOutputs(const Inputs& inputs, const Sensing& sensing, v1::RecoverRequest& request) {
    const v1::SparsityModel& model = request.model();
    const bool analysis = !model.priors().empty() || model.bases(0).shift_invariant() ||
                          model.bases(0).kind() == v1::BASIS_KIND_TOTAL_VARIATION;
    const bool united = request.model().bases_size() > 1;
    if (components_out_ && !united)
      Refuse("--components-out needs a union of bases, such as --basis identity+dct");
    if (analysis_dual_out_ && !analysis && !model.has_lower() && !model.has_upper())
      Refuse(
          "--analysis-dual-out needs --prior, --lower, --upper, --basis tv or --shift-invariant");
    const bool path = request.fit().has_lambdas();
    if (path && plot_) Refuse("--plot draws one recovery, but --lambdas gives several");
    Shape signal = inputs.Stacked(sensing.signal_shape);
    if (path) signal.insert(signal.begin(), 2);
    Shape wider = signal;  // Only the number of axes matters here.
    if (united || analysis) wider.push_back(2);
    const auto add = [this](const std::optional<std::string>& path, const Shape& shape,
                            auto array) {
      if (!path) return false;
      if (std::ranges::count(outputs_, *path, &Output::path) > 0)
        Refuse(*path, " is named for two outputs");
      CheckArrayOutput(*path, shape);
      outputs_.push_back({*path, array});
      return true;
    };
    v1::Outputs& wanted = *request.mutable_outputs();
    add(output_, signal, &v1::RecoverResponse::signal);
    wanted.set_coefficients(add(coefficients_out_, wider, &v1::RecoverResponse::coefficients));
    wanted.set_components(add(components_out_, wider, &v1::RecoverResponse::components));
    const bool dual =
        add(dual_out_, inputs.Stacked(sensing.measurement_shape), &v1::RecoverResponse::dual);
    wanted.set_omit_dual(!add(analysis_dual_out_, wider, &v1::RecoverResponse::analysis_dual) &&
                         !dual);
    if (plot_ && inputs.is_batch())
      Refuse("--plot draws one recovery, but ", measurements_, " holds a batch");
    if (plot_) CheckWritable(*plot_);
  }

  static void Write(Session& session, const Output& output, const NdArray& array) {
    if (array.values.empty()) {
      session.Warn(output.path +
                   " was not written: this method proves no bound, and so has no dual vector");
      return;
    }
    WriteArray(output.path, array);
    session.Say("Wrote " + output.path + ".");
  }

  // Prints the report, or `words` for it, together with the verdict.
  static void PrintCertified(Session& session, const v1::RecoveryReport& report,
                             const v1::SolutionReport& verdict, const std::string& words) {
    session.Print(report, words + "\n" + Findings(verdict), "solution", &verdict);
    for (const std::string& warning : verdict.warnings()) session.Warn(warning);
  }

  void WarnOnce(Session& session, const std::string& warning) {
    if (warned_.insert(warning).second) session.Warn(warning);
  }

  // Progress is asked for even where it is not shown, as it carries the early warnings.
  client::ProgressOptions Watch(Session& session) {
    client::ProgressOptions progress;
    if (!session.shows_progress()) progress.interval = absl::Seconds(1);
    progress.observer = [this, &session](const v1::Progress& now) {
      for (const std::string& warning : now.warnings()) WarnOnce(session, warning);
      session.ShowProgress(ProgressLine(now));
    };
    return progress;
  }

  int RunPath(Session& session, v1::RecoverRequest request) {
    const v1::PenaltyList& list = request.fit().lambdas();
    const std::int64_t count = list.has_count() ? list.count() : FromMessage(list.values()).size();
    std::vector<AnswerStack> stacks(outputs_.size(), AnswerStack(count));
    std::int64_t index = 0;
    bool ended_well = true;
    client::ProgressOptions progress = Watch(session);
    progress.earlier_answer = [&](const v1::RecoverResponse& answer) {
      if (index == count) return;
      if (index == 0) session.Say(PathHeading());
      session.Print(answer.report(), PathLine(answer.report()));
      for (const std::string& warning : answer.report().warnings()) WarnOnce(session, warning);
      for (std::size_t i = 0; i < stacks.size(); ++i)
        stacks[i].Put(index, (answer.*outputs_[i].array)());
      ended_well = ended_well && EndedWell(answer.report());
      ++index;
    };
    progress.earlier_answer(
        session.Take(session.client().Recover(std::move(request), session.call(), progress)));
    for (std::size_t i = 0; i < stacks.size(); ++i) Write(session, outputs_[i], stacks[i].array());
    return ended_well ? kDone : kNotConverged;
  }

  int RunOne(Session& session, v1::RecoverRequest request) {
    const bool least_squares = request.fit().has_lambda() && request.fit().lambda() == 0;
    Series gaps;
    const auto note_gap = [&gaps](int iteration, double gap) {
      if (gap == 0 && gaps.x.empty()) return;  // It is not known yet.
      gaps.x.push_back(iteration);
      gaps.y.push_back(gap);
    };
    client::ProgressOptions progress = Watch(session);
    if (plot_) progress.interval = absl::ZeroDuration();
    progress.observer = [&, show = progress.observer](const v1::Progress& now) {
      note_gap(now.iteration(), now.relative_gap());
      show(now);
    };
    bool saved = false;
    const auto save = [&](const v1::RecoverResponse& answer) {
      if (std::exchange(saved, true)) return;
      for (const std::string& warning : answer.report().warnings()) WarnOnce(session, warning);
      for (const Output& output : outputs_)
        Write(session, output, FromMessage((answer.*output.array)()));
      if (!plot_) return;
      note_gap(answer.report().iterations(), answer.report().relative_gap());
      PlotRecovery(*plot_, FromMessage(answer.signal()), gaps);
    };
    progress.uncertified = save;  // So that the answer is kept even if certifying is interrupted.
    const v1::RecoverResponse answer =
        session.Take(session.client().Recover(std::move(request), session.call(), progress));
    const v1::RecoveryReport& report = answer.report();
    if (!certify_) session.Print(report, Summary(report, least_squares));
    save(answer);
    if (certify_)
      PrintCertified(session, report, answer.solution(), Summary(report, least_squares));
    return EndedWell(report) ? kDone : kNotConverged;
  }

  int RunBatch(Session& session, v1::RecoverRequest setup, const Inputs& inputs) {
    const absl::Time start = absl::Now();
    std::vector<v1::RecoveryReport> reports(inputs.count());
    std::vector<AnswerStack> stacks(outputs_.size(), AnswerStack(inputs.count()));
    std::map<std::int64_t, v1::SolutionReport> verdicts;
    std::vector<absl::Status> failures;
    std::int64_t answered = 0;
    const auto sink = [&](std::int64_t index, absl::StatusOr<v1::RecoverResponse> answer) {
      session.ShowProgress(absl::StrCat(++answered, " of ", inputs.count(), " signals"));
      if (!answer.ok()) {
        failures.push_back(answer.status());
        reports[index].add_warnings(absl::StrCat("failed: ", answer.status().message()));
        return;
      }
      reports[index] = answer->report();
      if (answer->has_solution()) verdicts[index] = answer->solution();
      for (std::size_t i = 0; i < stacks.size(); ++i)
        stacks[i].Put(index, ((*answer).*outputs_[i].array)());
    };
    session.Check(
        session.client().RecoverBatch(std::move(setup), inputs.Source(), sink, session.call()));
    if (std::ssize(failures) == inputs.count()) session.Check(failures[0]);

    for (std::int64_t index = 0; index < inputs.count(); ++index) {
      if (verdicts.contains(index)) {
        PrintCertified(session, reports[index], verdicts[index], absl::StrCat("Item ", index, ":"));
      } else {
        session.Print(reports[index], "");
      }
    }
    for (const std::string& warning : BatchWarnings(reports)) session.Warn(warning);
    session.Say(
        BatchSummary(reports, std::ssize(failures), absl::ToDoubleSeconds(absl::Now() - start)));
    for (std::size_t i = 0; i < stacks.size(); ++i) Write(session, outputs_[i], stacks[i].array());
    return std::ranges::all_of(reports, EndedWell) ? kDone : kNotConverged;
  }

  OperatorFlags operator_;
  FitFlags fit_;
  std::string measurements_;
  std::string output_;
  std::optional<std::string> coefficients_out_;
  std::optional<std::string> components_out_;
  std::optional<std::string> dual_out_;
  std::optional<std::string> analysis_dual_out_;
  std::optional<std::string> truth_;
  std::optional<std::string> plot_;
  bool certify_ = false;
  std::vector<Output> outputs_;
  std::set<std::string> warned_;
};

}  // namespace

std::unique_ptr<Command> MakeRecoverCommand() { return std::make_unique<RecoverCommand>(); }

}  // namespace lacuna::cli
