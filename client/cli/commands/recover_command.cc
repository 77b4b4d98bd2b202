// lacuna recover

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "client/cli/commands/recovery_outputs.h"
#include "client/cli/flags/batches.h"
#include "client/cli/flags/fit_flags.h"
#include "client/cli/flags/operator_flags.h"
#include "client/cli/formats/failure.h"
#include "client/cli/reports/certificate_text.h"
#include "client/cli/reports/named_coefficients.h"
#include "client/cli/reports/recovery_text.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/messages.h"
#include "client/cli/shell/session.h"

namespace lacuna::cli {
namespace {

// Progress is asked for even where it is not shown, as it carries the early warnings.
client::ProgressOptions Watch(Session& session) {
  client::ProgressOptions progress;
  if (!session.shows_progress()) progress.interval = absl::Seconds(1);
  progress.observer = [&session](const v1::Progress& now) {
    for (const std::string& warning : now.warnings()) session.Warn(warning);
    session.ShowProgress(ProgressLine(now));
  };
  return progress;
}

// It is empty if the server refuses, as the recovery then says why.
NdArray PlainAdjoint(Session& session, const Sensing& sensing, const Inputs& inputs) {
  v1::MeasureRequest setup;
  *setup.mutable_sensing() = sensing.message;
  setup.set_adjoint(true);
  AnswerStack images(inputs.count());
  const auto sink = [&](std::int64_t index, const absl::StatusOr<v1::MeasureResponse>& answer) {
    if (answer.ok()) images.Put(index, answer->output());
  };
  const absl::Status status = session.client().MeasureStream(
      std::move(setup), Inputs(inputs).Source(), sink, session.call());
  NdArray adjoint = status.ok() ? images.array() : NdArray();
  adjoint.shape = inputs.Stacked(sensing.signal_shape);
  return adjoint;
}

class RecoverCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"recover", "Recover a signal, or a batch of them, from measurements",
            "lacuna recover --operator fourier --mask lines.png --measurements spectrum.npy "
            "--basis db4 -o "
            "image.png"};
  }

  void Declare(FlagSet& flags, Session& session) override {
    flags.Require("--measurements", "FILE", measurements_,
                  "The vector y, or a batch along a leading axis; table.csv:y picks a column");

    outputs_.Declare(flags, session);
    flags.Add("--truth", "FILE", truth_, "The true signal, to report errors against");
    flags.Add("--certify", certify_, "Try to prove that the answer is the only minimiser");
    operator_.Declare(flags);
    fit_.Declare(flags);
  }

  int Run(Session& session) override {
    Reader& reader = session.reader();
    NdArray measurements = reader.Open(measurements_);
    NdArray true_signal = truth_ ? reader.Open(*truth_) : NdArray();
    OperatorFlags::Files files{.signal = truth_ ? &true_signal : nullptr,
                               .measurements = &measurements,
                               .columns = fit_.columns()};
    files.columns.push_back(measurements_);
    Sensing sensing = operator_.Read(reader, files);
    if (!sensing.image_axes.empty())
      session.Note(absl::StrCat(measurements_, " was taken as BART takes it, for a signal of ",
                                ShapeText(sensing.signal_shape)));
    v1::RecoverRequest request = fit_.Read(reader, operator_, sensing);
    Inputs inputs = Inputs::Measurements(reader, std::move(measurements), sensing);
    std::optional<Inputs> truth;
    if (truth_) truth = Inputs::Signals(reader, std::move(true_signal), sensing);
    if (truth && truth->count() != inputs.count())
      Refuse("--truth holds ", truth->count(), " signals, but ", measurements_,
             " holds the measurements of ", inputs.count());
    if (!inputs.is_batch()) request.mutable_model()->set_joint(false);
    outputs_.Plan(session, inputs, sensing,
                  request.fit().intercept() || operator_.has_matrix_in(measurements_), request);
    session.ShareMatrix(sensing.message);
    if (RecoveryPlot* plot = outputs_.plot()) {
      if (truth) plot->truth = truth->rows();
      if (truth) plot->is_colour |= truth->details().is_colour;
      plot->truth.shape = inputs.Stacked(sensing.signal_shape);
      if (!IsList(sensing.signal_shape) && !request.fit().has_lambdas())
        plot->adjoint = PlainAdjoint(session, sensing, inputs);
    }
    names_ = sensing.names;
    *request.mutable_sensing() = std::move(sensing.message);
    request.set_certify(certify_);
    if (inputs.is_batch() && !request.model().joint())
      return RunBatch(session, std::move(request), std::move(inputs), truth);
    if (truth) *request.mutable_truth() = std::move(*truth).All();
    *request.mutable_measurements() = std::move(inputs).OneOrAll();
    return request.fit().has_lambdas() ? RunPath(session, std::move(request))
                                       : RunOne(session, std::move(request));
  }

 private:
  // The report, or `words` for it, with any named coefficients and verdict.
  void Print(Session& session, const v1::RecoverResponse& answer, std::string words,
             bool lists_names) const {
    Session::Extras extras;
    google::protobuf::Struct named;
    if (const NdArray signal = names_.empty() ? NdArray() : FromMessage(answer.signal());
        signal.size() > 0 && signal.size() == std::ssize(names_)) {
      named = CoefficientObject(names_, signal);
      extras.emplace_back("named_coefficients", &named);
      if (lists_names) words += "\n" + CoefficientText(names_, signal);
    }
    if (answer.has_solution()) {
      extras.emplace_back("solution", &answer.solution());
      words += "\n" + Findings(answer.solution());
    }
    session.Print(answer.report(), words, extras);
    for (const std::string& warning : answer.solution().warnings()) session.Warn(warning);
  }

  int RunPath(Session& session, v1::RecoverRequest request) {
    const v1::PenaltyList& list = request.fit().lambdas();
    const std::int64_t count = list.has_count() ? list.count() : FromMessage(list.values()).size();
    std::int64_t index = 0;
    bool ended_well = true;
    client::ProgressOptions progress = Watch(session);
    progress.earlier_answer = [&](const v1::RecoverResponse& answer) {
      if (index == count) return;
      if (index == 0) session.Say(PathHeading());
      Print(session, answer, PathLine(answer.report()), /*lists_names=*/false);
      for (const std::string& warning : answer.report().warnings()) session.Warn(warning);
      outputs_.Take(index++, count, answer);
      ended_well = ended_well && EndedWell(answer.report());
    };
    progress.earlier_answer(
        session.Take(session.client().Recover(std::move(request), session.call(), progress)));
    outputs_.Write(session);
    return ended_well ? kDone : kNotConverged;
  }

  int RunOne(Session& session, v1::RecoverRequest request) {
    const bool least_squares = request.fit().has_lambda() && request.fit().lambda() == 0;
    RecoveryPlot* const plot = outputs_.plot();
    const auto note_gap = [plot](int iteration, double gap) {
      if (plot == nullptr || gap <= 0) return;  // It is not known yet.
      if (!plot->gaps.x.empty() && iteration < plot->gaps.x.back())
        plot->gaps = {};  // A later solve.
      plot->gaps.x.push_back(iteration);
      plot->gaps.y.push_back(gap);
    };
    client::ProgressOptions progress = Watch(session);
    if (plot != nullptr) progress.interval = absl::ZeroDuration();
    progress.observer = [&, show = progress.observer](const v1::Progress& now) {
      note_gap(now.iteration(), now.relative_gap());
      show(now);
    };
    bool saved = false;
    const auto save = [&](const v1::RecoverResponse& answer) {
      if (std::exchange(saved, true)) return;
      for (const std::string& warning : answer.report().warnings()) session.Warn(warning);
      note_gap(answer.report().iterations(), answer.report().relative_gap());
      outputs_.Take(0, 1, answer);
      outputs_.Write(session);
    };
    progress.uncertified = save;  // So that the answer is kept even if certifying is interrupted.
    const v1::RecoverResponse answer =
        session.Take(session.client().Recover(std::move(request), session.call(), progress));
    Print(session, answer, Summary(answer.report(), least_squares), /*lists_names=*/true);
    save(answer);
    return EndedWell(answer.report()) ? kDone : kNotConverged;
  }

  int RunBatch(Session& session, v1::RecoverRequest setup, Inputs inputs,
               const std::optional<Inputs>& truth) {
    const absl::Time start = absl::Now();
    const std::int64_t count = inputs.count();
    std::vector<v1::RecoverResponse> printed(count);
    std::vector<absl::Status> failures;
    std::int64_t answered = 0;
    const auto sink = [&](std::int64_t index, absl::StatusOr<v1::RecoverResponse> answer) {
      session.ShowProgress(absl::StrCat(++answered, " of ", count, " signals"));
      if (!answer.ok()) {
        failures.push_back(answer.status());
        printed[index].mutable_report()->add_warnings(
            absl::StrCat("failed: ", answer.status().message()));
        return;
      }
      outputs_.Take(index, count, *answer);
      *printed[index].mutable_report() = answer->report();
      if (answer->has_solution()) *printed[index].mutable_solution() = answer->solution();
      if (!names_.empty()) *printed[index].mutable_signal() = answer->signal();
    };
    if (truth) {  // A batch call has one set-up for all, and so cannot compare each.
      if (setup.fit().has_lambdas())
        Refuse("--lambdas takes one signal's measurements, or --joint");
      for (std::int64_t index = 0; index < count; ++index) {
        v1::RecoverRequest request = setup;
        *request.mutable_measurements() = inputs.Item(index);
        *request.mutable_truth() = truth->Item(index);
        sink(index, session.Take(session.client().Recover(std::move(request), session.call())));
      }
    } else {
      session.Check(session.client().RecoverBatch(std::move(setup), std::move(inputs).Source(),
                                                  sink, session.call()));
    }
    if (std::ssize(failures) == count) session.Check(failures[0]);

    std::vector<v1::RecoveryReport> reports;
    for (const v1::RecoverResponse& answer : printed) {
      std::string words =
          truth || answer.has_solution() ? absl::StrCat("Item ", reports.size(), ":") : "";
      if (truth)
        absl::StrAppendFormat(&words, " relative error %.3g.", answer.report().truth().error());
      Print(session, answer, words, /*lists_names=*/false);
      reports.push_back(answer.report());
    }
    for (const std::string& warning : BatchWarnings(reports)) session.Warn(warning);
    session.Say(
        BatchSummary(reports, std::ssize(failures), absl::ToDoubleSeconds(absl::Now() - start)));
    outputs_.Write(session);
    return std::ranges::all_of(reports, EndedWell) ? kDone : kNotConverged;
  }

  OperatorFlags operator_;
  FitFlags fit_;
  RecoveryOutputs outputs_;
  std::string measurements_;
  std::optional<std::string> truth_;
  bool certify_ = false;
  std::vector<std::string> names_;
};

}  // namespace

std::unique_ptr<Command> MakeRecoverCommand() { return std::make_unique<RecoverCommand>(); }

}  // namespace lacuna::cli
