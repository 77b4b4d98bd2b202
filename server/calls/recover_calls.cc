// Recover, RecoverStream and RecoverBatch.

#include <algorithm>
#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/model/measurement_order.h"
#include "core/recover/recover.h"
#include "server/calls/answer_certifier.h"
#include "server/calls/batch.h"
#include "server/calls/handlers.h"
#include "server/calls/shared_work.h"
#include "server/translate/recovery_messages.h"

namespace lacuna::server {
namespace {

// The settings of a recovery within the server's limits, and of its certificate if it has one.
struct Settings : RecoverySettings {
  // Those of a path may all be waiting for a slow reader.
  Index answers() const {
    const auto* path = std::get_if<PathFit>(&fit);
    return path != nullptr ? std::min(path->penalties.size(), kMostPenalties) : 1;
  }

  double WorkBytes(const ModelOutline& outline, Index signals) const {
    return std::max(RecoveryBytes(outline, signals, fit, options.side) +
                        (answers() - 1) * signals * AnswerBytes(outline),
                    certifier ? AnswerCertifier::WorkBytes(outline) : 0);
  }

  // Choosing the penalty and certifying each have the time limit again.
  void BeginSolve(RecoverOptions& solving, Call& call) const {
    const int stages =
        1 + (std::holds_alternative<CrossValidatedFit>(fit) ? 1 : 0) + (certifier ? 1 : 0);
    solving.time_limit = call.BeginLimitedWork(solving.time_limit, stages);
  }

  double VerdictBytes(const ModelOutline& outline) const {
    return certifier ? AnswerCertifier::AnswerBytes(outline) : 0;
  }

  // Nothing, unless the request asked for a certificate.
  absl::StatusOr<std::optional<SolutionReport>> Certify(const BuiltModel& built,
                                                        const InputArray& measurements,
                                                        const Recovery& recovery, Call& call,
                                                        Workspace& workspace) const {
    if (!certifier) return std::nullopt;
    return certifier->Certify(built, measurements, recovery, call, workspace);
  }

  std::optional<AnswerCertifier> certifier = std::nullopt;
};

absl::StatusOr<Settings> ReadSettings(const v1::RecoverRequest& request, bool streams_one,
                                      ArrayReader& arrays, Call& call) {
  if (request.fit().has_lambdas() && !streams_one)
    return Invalid(
        "`lambdas` gives an answer for each penalty, so it needs a single problem in "
        "RecoverStream, and not a batch or a unary call");
  LACUNA_ASSIGN_OR_RETURN(RecoverySettings recovery, RecoverySettings::Read(request, arrays));
  Settings settings{std::move(recovery)};
  if (request.certify()) {
    LACUNA_ASSIGN_OR_RETURN(settings.certifier,
                            AnswerCertifier::Read(request, settings.options.side, call));
  }
  return settings;
}

void CountSolve(const v1::RecoverResponse& answer, Call& call) {
  if (Observer* observer = call.resources().observer) {
    observer->OnSolve(v1::Termination_Name(answer.report().termination()));
  }
}

// Calls `solve` unless the axes of one signal's measurements, of this shape, are in the wrong
// order. A doubt about that goes into the report.
template <typename Solve>
absl::StatusOr<Recovery> SolveIfInOrder(const Model& model, const Shape& shape,
                                        const SharedValues& measurements, const Solve& solve) {
  LACUNA_RETURN_IF_ERROR(CheckMeasurementOrder(model, shape));
  absl::StatusOr<Recovery> recovery = solve();
  if (!recovery.ok()) return recovery;
  if (auto doubt = DoubtMeasurementOrder(model, shape, measurements.values))
    recovery->report.warnings.push_back(*std::move(doubt));
  return recovery;
}

// One request, with its model built and its memory reserved.
struct Prepared {
  std::unique_ptr<ArrayReader> arrays;  // For the memory of the copies.
  Settings settings;
  InputArray measurements;
  std::optional<InputArray> truth;
  ModelLease lease;
  RecoverOptions options;
  Index joint = 0;  // The number of signals, if they share a support.

  Index signals() const { return std::max<Index>(joint, 1); }

  absl::StatusOr<Recovery> Solve(const RecoverControl& control, Workspace& workspace) const {
    const Model& model = lease.built->model;
    const SharedValues values = measurements.Values();
    const Shape one(measurements.shape.begin() + (joint > 0 ? 1 : 0), measurements.shape.end());
    return SolveIfInOrder(model, one, values, [&] {
      return RecoverJointly(model, values.values, signals(), settings.fit, options, control,
                            workspace);
    });
  }

  absl::StatusOr<std::optional<SolutionReport>> Certify(const Recovery& recovery, Call& call,
                                                        Workspace& workspace) const {
    return settings.Certify(*lease.built, measurements, recovery, call, workspace);
  }

  absl::Status AddComparison(const Recovery& recovery, Call& call, Workspace& workspace,
                             v1::RecoveryReport& report) const {
    if (!truth) return absl::OkStatus();
    LACUNA_ASSIGN_OR_RETURN(const Comparison comparison,
                            Compare(lease.built->model, measurements.Values().values, options.side,
                                    recovery, truth->Values().values, call.stop(), workspace));
    WriteComparison(comparison, *report.mutable_truth());
    return absl::OkStatus();
  }
};

absl::StatusOr<Prepared> Prepare(const v1::RecoverRequest& request, bool unary, Call& call,
                                 Workspace& workspace) {
  Prepared problem;
  problem.arrays = std::make_unique<ArrayReader>(call);
  ArrayReader& arrays = *problem.arrays;
  LACUNA_ASSIGN_OR_RETURN(problem.settings, ReadSettings(request, !unary, arrays, call));
  LACUNA_ASSIGN_OR_RETURN(const ModelRequest model,
                          ModelRequest::Read(request.sensing(), request.model(), arrays));
  LACUNA_ASSIGN_OR_RETURN(problem.measurements,
                          arrays.Read("measurements", request.measurements()));
  if (request.has_truth()) {
    LACUNA_ASSIGN_OR_RETURN(problem.truth, arrays.ReadForCopying("truth", request.truth()));
  }
  if (problem.settings.joint) {
    if (problem.measurements.shape.size() < 2)
      return Invalid("joint is set, but measurements has one axis and not a row for each signal");
    problem.joint = problem.measurements.shape[0];
  }
  const auto cost = [&](const ModelOutline& outline) -> absl::StatusOr<double> {
    const double bytes =
        problem.settings.WorkBytes(outline, problem.signals()) + problem.measurements.CopyBytes();
    if (unary) {
      const double answer = problem.signals() * problem.settings.AnswerBytes(outline) +
                            problem.settings.VerdictBytes(outline);
      LACUNA_RETURN_IF_ERROR(
          CheckUnaryAnswer(answer, outline.bytes + bytes, "RecoverStream", call));
    }
    return bytes;
  };
  LACUNA_ASSIGN_OR_RETURN(problem.lease,
                          model.Acquire(problem.measurements.field(), cost, call, workspace));
  LACUNA_ASSIGN_OR_RETURN(
      problem.options, problem.settings.OptionsFor(problem.lease.built->model, problem.signals()));
  if (problem.truth) {
    LACUNA_RETURN_IF_ERROR(CheckTruth(problem.lease.built->model, problem.truth->Values().values,
                                      problem.truth->field(), problem.signals()));
  }
  problem.settings.BeginSolve(problem.options, call);
  return problem;
}

absl::StatusOr<Replies> ServeRecover(const v1::RecoverRequest& request, Call& call,
                                     Workspace& workspace) {
  LACUNA_ASSIGN_OR_RETURN(const Prepared problem, Prepare(request, true, call, workspace));
  RecoverControl control;
  control.stop = call.stop();
  LACUNA_ASSIGN_OR_RETURN(const Recovery recovery, problem.Solve(control, workspace));
  ArrayWriter arrays;
  arrays.set_plain(problem.measurements.is_plain);
  v1::RecoverResponse answer;
  WriteAnswer(recovery, *problem.lease.built, request.outputs(), problem.joint, arrays, answer);
  LACUNA_RETURN_IF_ERROR(
      problem.AddComparison(recovery, call, workspace, *answer.mutable_report()));
  LACUNA_ASSIGN_OR_RETURN(const auto verdict, problem.Certify(recovery, call, workspace));
  if (verdict)
    WriteVerdict(*verdict, problem.lease.built->model.outline, arrays, *answer.mutable_solution());
  CountSolve(answer, call);
  return Reply(answer);
}

// The message that `write(arrays, message)` fills in, behind the chunks of its large arrays.
template <typename Write>
Replies StreamEvent(const Prepared& problem, Write write) {
  Replies replies;
  ArrayWriter arrays(ChunkEvents<v1::RecoverStreamResponse>(replies));
  arrays.set_plain(problem.measurements.is_plain);
  v1::RecoverStreamResponse message;
  write(arrays, message);
  replies.push_back(message.SerializeAsString());
  return replies;
}

// Collects the answers of a path, since a message costs its reader more than a quick solve does.
class EarlierAnswers {
 public:
  static constexpr absl::Duration kLongestWait = absl::Milliseconds(4);

  EarlierAnswers(const Prepared& problem, Call& call) : problem_(problem), call_(call) {
    arrays_.set_plain(problem.measurements.is_plain);
  }

  absl::Status Add(const Recovery& recovery, Workspace& workspace) {
    v1::RecoverResponse& answer = *message_.mutable_earlier()->add_answers();
    WriteAnswer(recovery, *problem_.lease.built, problem_.settings.outputs, problem_.joint, arrays_,
                answer);
    LACUNA_RETURN_IF_ERROR(
        problem_.AddComparison(recovery, call_, workspace, *answer.mutable_report()));
    CountSolve(answer, call_);
    bytes_ += answer.ByteSizeLong();
    SendIfDue();
    return absl::OkStatus();
  }

  void SendIfDue() {
    constexpr std::size_t kFullBytes = 1 << 18;
    if (bytes_ >= kFullBytes || (bytes_ > 0 && stopwatch_.elapsed() - sent_at_ >= kLongestWait))
      Send();
  }

  void Send() {
    if (!message_.has_earlier()) return;
    replies_.push_back(message_.SerializeAsString());
    call_.Send(std::exchange(replies_, {}), {});
    message_.Clear();
    bytes_ = 0;
    sent_at_ = stopwatch_.elapsed();
  }

 private:
  const Prepared& problem_;
  Call& call_;
  Replies replies_;
  ArrayWriter arrays_{ChunkEvents<v1::RecoverStreamResponse>(replies_)};
  v1::RecoverStreamResponse message_;
  std::size_t bytes_ = 0;
  Stopwatch stopwatch_;
  absl::Duration sent_at_;
};

absl::StatusOr<Replies> ServeRecoverStream(const v1::RecoverStreamRequest& request, Call& call,
                                           Workspace& workspace) {
  RecoverControl control;
  control.stop = call.stop();
  if (request.has_progress_interval()) {
    control.progress_interval = ReadDuration(request.progress_interval());
    if (control.progress_interval < absl::ZeroDuration()) {
      return Invalid("progress_interval is ", absl::FormatDuration(control.progress_interval),
                     ", but must not be negative");
    }
  }
  if (request.send_uncertified() && !request.problem().certify())
    return Invalid("send_uncertified is set, but problem.certify is not");
  LACUNA_ASSIGN_OR_RETURN(const Prepared problem,
                          Prepare(request.problem(), false, call, workspace));
  const BuiltModel& built = *problem.lease.built;
  const auto report = [&](const Progress& progress) {
    call.SendLatest(StreamEvent(problem, [&](ArrayWriter& arrays, auto& message) {
      WriteProgress(progress, *message.mutable_progress());
      if (!request.previews()) return;
      arrays.Write(progress.preview(), built.model.outline.signal.field,
                   WithSignals(problem.joint, built.model.spec.shape),
                   *message.mutable_progress()->mutable_preview());
    }));
  };
  if (!request.omit_progress()) control.observer = report;
  absl::Status earlier_status;
  EarlierAnswers earlier(problem, call);
  control.earlier_answer = [&](const Recovery& answer) {
    earlier_status.Update(earlier.Add(answer, workspace));
  };
  control.on_iteration = [&] { earlier.SendIfDue(); };
  LACUNA_ASSIGN_OR_RETURN(const Recovery recovery, problem.Solve(control, workspace));
  earlier.Send();
  LACUNA_RETURN_IF_ERROR(earlier_status);
  v1::RecoveryReport compared;
  LACUNA_RETURN_IF_ERROR(problem.AddComparison(recovery, call, workspace, compared));
  const auto write_answer = [&](ArrayWriter& arrays, v1::RecoverResponse& answer) {
    *answer.mutable_report() = compared;
    WriteAnswer(recovery, built, problem.settings.outputs, problem.joint, arrays, answer);
  };
  if (request.send_uncertified()) {
    const auto write = [&](ArrayWriter& arrays, auto& message) {
      write_answer(arrays, *message.mutable_uncertified());
    };
    call.Send(StreamEvent(problem, write), {});
  }
  LACUNA_ASSIGN_OR_RETURN(const auto verdict, problem.Certify(recovery, call, workspace));
  return StreamEvent(problem, [&](ArrayWriter& arrays, auto& message) {
    v1::RecoverResponse& answer = *message.mutable_answer();
    write_answer(arrays, answer);
    if (verdict) WriteVerdict(*verdict, built.model.outline, arrays, *answer.mutable_solution());
    CountSolve(answer, call);
  });
}

class RecoverBatchHandler final : public BatchHandler {
 public:
  explicit RecoverBatchHandler(Call& call) : BatchHandler(call, "measurements") {}

 private:
  using Packer = ResultPacker<v1::RecoverBatchResponse>;

  static constexpr Index kCorrelatedTogether = 64;
  static constexpr std::chrono::milliseconds kBlockGrace{4};  // To finish such a block in.

  absl::Status ReadMessage(Workspace& workspace) override {
    return Accept<v1::RecoverBatchRequest>(
        [this](const v1::RecoverRequest& setup,
               ArrayReader& arrays) -> absl::StatusOr<ModelRequest> {
          if (setup.has_measurements())
            return Invalid("setup has measurements, but only items may");
          if (setup.has_truth())
            return Invalid("setup has a truth, but one signal cannot be that of every item");
          if (setup.model().joint())
            return Invalid(
                "joint is set, but the items of a batch are solved apart: send them as one "
                "Recover");
          LACUNA_ASSIGN_OR_RETURN(settings_,
                                  ReadSettings(setup, /*streams_one=*/false, arrays, call()));
          return ModelRequest::Read(setup.sensing(), setup.model(), arrays);
        },
        workspace);
  }

  double WorkBytes(const ModelOutline& outline) const override {
    return settings_.WorkBytes(outline, 1);
  }

  double AnswerBytes(const ModelOutline& outline) const override {
    // A group's recoveries exist together, whatever part of them is sent.
    return static_cast<double>(outline.signal.reals() + 2 * outline.coefficients.reals() +
                               outline.measurements.reals()) *
           sizeof(double);
  }

  // The only place where a batch meets the engine. Solves the first input, and as many more as
  // there is time for.
  std::vector<absl::StatusOr<Recovery>> SolveGroup(std::span<const BatchInput> inputs,
                                                   Clock::time_point until, Workspace& workspace) {
    RecoverControl control;
    control.stop = call().stop();
    BatchShare shared;
    if (std::holds_alternative<ExactFit>(settings_.fit) ||
        std::holds_alternative<SparsityFit>(settings_.fit)) {
      shared.columns = shared_.For(*inputs[0].built, std::ssize(inputs), call(), workspace);
    }
    // Shared columns mean small signals, and several are correlated with them in one product.
    const Index block = shared.columns != nullptr ? kCorrelatedTogether : 1;
    std::vector<absl::StatusOr<Recovery>> recoveries;
    std::vector<SharedValues> values;
    std::vector<Buffer<float>> correlations(1);
    for (Index i = 0; i < std::ssize(inputs); ++i) {
      if (i % block == 0) {
        values.clear();
        std::vector<std::span<const double>> vectors;
        for (const BatchInput& input : inputs.subspan(i, std::min(block, std::ssize(inputs) - i)))
          vectors.push_back(values.emplace_back(input.array.Values()).values);
        if (block > 1) correlations = shared.columns->CorrelateUnits(vectors);
      }
      shared.correlations = correlations[i % block];
      const Model& model = inputs[i].built->model;
      absl::StatusOr<RecoverOptions> options = settings_.OptionsFor(model, 1, inputs[i].index);
      if (options.ok()) {
        options->shared = shared;
        settings_.BeginSolve(*options, call());
      }
      const SharedValues& y = values[i % block];
      recoveries.push_back(SolveIfInOrder(model, inputs[i].array.shape, y, [&] {
        return options.ok() ? Recover(model, y.values, settings_.fit, *options, control, workspace)
                            : options.status();
      }));
      if ((i + 1) % block != 0 && Clock::now() < until + kBlockGrace) continue;
      if (Clock::now() >= until) break;
    }
    return recoveries;
  }

  Outcome Answer(std::span<const BatchInput> inputs, Clock::time_point until,
                 Workspace& workspace) override {
    // A certificate may take seconds, so no other item waits behind one.
    if (settings_.certifier) inputs = inputs.first(1);
    const std::vector<absl::StatusOr<Recovery>> recoveries = SolveGroup(inputs, until, workspace);
    Packer packer(call());
    for (Index i = 0; i < std::ssize(recoveries); ++i) {
      const absl::Status status = recoveries[i].ok()
                                      ? AddAnswer(inputs[i], *recoveries[i], packer, workspace)
                                      : recoveries[i].status();
      if (!status.ok()) packer.AddError(inputs[i].index, status);
    }
    return {.count = std::ssize(recoveries), .replies = packer.Finish()};
  }

  absl::Status AddAnswer(const BatchInput& input, const Recovery& recovery, Packer& packer,
                         Workspace& workspace) {
    const BuiltModel& built = *input.built;
    LACUNA_ASSIGN_OR_RETURN(const auto verdict,
                            settings_.Certify(built, input.array, recovery, call(), workspace));
    v1::RecoverResponse& answer = packer.AddAnswer(input);
    WriteAnswer(recovery, built, settings_.outputs, 0, packer.arrays(), answer);
    if (verdict)
      WriteVerdict(*verdict, built.model.outline, packer.arrays(), *answer.mutable_solution());
    CountSolve(answer, call());
    return absl::OkStatus();
  }

  Replies Refusal(const BatchInput& input) const override {
    Packer packer(call());
    packer.AddError(input.index, input.status);
    return packer.Finish();
  }

  Settings settings_;
  SharedWork shared_;
};

}  // namespace

std::unique_ptr<Handler> HandleRecover(Call& call) {
  return std::make_unique<SingleRequestHandler<v1::RecoverRequest>>(call, ServeRecover);
}

std::unique_ptr<Handler> HandleRecoverStream(Call& call) {
  return std::make_unique<SingleRequestHandler<v1::RecoverStreamRequest>>(call, ServeRecoverStream);
}

std::unique_ptr<Handler> HandleRecoverBatch(Call& call) {
  return std::make_unique<RecoverBatchHandler>(call);
}

}  // namespace lacuna::server
