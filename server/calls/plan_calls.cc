// Plan and Simulate.

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "core/plan/compressibility.h"
#include "core/plan/plan.h"
#include "core/plan/simulation.h"
#include "core/runtime/turn.h"
#include "lacuna/v1/plan.pb.h"
#include "server/calls/handlers.h"
#include "server/translate/coefficients.h"
#include "server/translate/model_request.h"
#include "server/translate/simulation_messages.h"
#include "server/transport/known_fields.h"

namespace lacuna::server {
namespace {

constexpr double kDefaultError = 0.05;

template <typename Plan>
void WriteCounts(const Plan& plan, v1::PlanResponse& answer) {
  answer.set_recommended(plan.recommended);
  for (const ProvedCount& count : plan.proved) {
    v1::ProvedCount& written = *answer.add_proved();
    written.set_name(count.name);
    written.set_claim(count.claim);
    written.set_necessary(count.side == CountSide::kNecessary);
    written.set_rows(count.rows);
    written.set_vacuous(count.vacuous);
  }
  for (const std::string& note : plan.notes) answer.add_notes(note);
}

// Fills in the length, the sparsity and the compressibility, and the kind if it is complex.
absl::Status StudySample(const v1::PlanRequest& request, Call& call, Workspace& workspace,
                         v1::PlanResponse& answer) {
  const v1::SampleSignal& sample = request.sample();
  ArrayReader arrays(call);
  for (const v1::Chunk& chunk : request.chunks()) LACUNA_RETURN_IF_ERROR(arrays.AddChunk(chunk));
  LACUNA_ASSIGN_OR_RETURN(const InputArray signal, arrays.Read("signal", sample.signal()));
  LACUNA_RETURN_IF_ERROR(arrays.CheckAllUsed());
  LACUNA_RETURN_IF_ERROR(RefuseFieldsOtherThan({"bases", "real_signal"}, sample.model(),
                                               "a plan counts a sample's coefficients in a basis"));
  if (request.length() != 0 && request.length() != signal.size()) {
    return Invalid("`length` is ", request.length(), ", but the sample has ", signal.size(),
                   " entries");
  }
  v1::Operator one_sample;  // Only the basis is used, but a model needs an operator.
  one_sample.mutable_shape()->Add(signal.shape.begin(), signal.shape.end());
  one_sample.mutable_transform()->set_kind(v1::TRANSFORM_KIND_SAMPLE);
  one_sample.mutable_transform()->mutable_seeded()->set_count(1);
  LACUNA_ASSIGN_OR_RETURN(const ModelRequest wanted,
                          ModelRequest::Read(one_sample, sample.model(), arrays));
  const auto cost = [](const ModelOutline& outline) -> absl::StatusOr<double> {
    return 8.0 * sizeof(double) * static_cast<double>(outline.coefficients.reals());
  };
  LACUNA_ASSIGN_OR_RETURN(const ModelLease lease,
                          wanted.Acquire(signal.field(), cost, call, workspace));
  const Space space = lease.built->model.outline.coefficients;
  LACUNA_ASSIGN_OR_RETURN(const Buffer<double> coefficients,
                          ReadAndAnalyse(signal, lease.built->model, workspace));
  LACUNA_ASSIGN_OR_RETURN(
      const Compressibility found,
      MeasureCompressibility(coefficients, space.field,
                             sample.has_error() ? sample.error() : kDefaultError));

  if (space.field == Field::kComplex) {
    if (request.kind() == v1::SIGNAL_KIND_REAL || request.kind() == v1::SIGNAL_KIND_NONNEGATIVE) {
      return Invalid("kind is real, but the sample's coefficients are complex");
    }
    answer.set_kind(v1::SIGNAL_KIND_COMPLEX);
  }
  answer.set_length(space.size);
  answer.set_sparsity(found.terms);
  v1::Compressibility& written = *answer.mutable_compressibility();
  written.set_error(found.error);
  written.set_exponent(found.decay.exponent);
  written.set_scale(found.decay.scale);
  written.set_r_squared(found.decay.r_squared);
  for (const TermError& point : found.curve) {
    v1::TermError& term = *written.add_curve();
    term.set_terms(point.terms);
    term.set_error(point.error);
    term.set_magnitude(point.magnitude);
  }
  return absl::OkStatus();
}

absl::StatusOr<PlanOptions> ReadOptions(const v1::PlanRequest& request) {
  if (request.given_case() == v1::PlanRequest::GIVEN_NOT_SET) {
    return Invalid("one of sparsity, rows, sample and points must be given");
  }
  if (!v1::SignalKind_IsValid(request.kind())) {
    return Invalid("kind is ", request.kind(), ", which names no kind of signal");
  }
  if (!request.has_sample() && !request.chunks().empty()) {
    return Invalid("chunks is set, but only a sample has an array that could name them");
  }
  PlanOptions options;
  if (request.has_probability()) options.probability = request.probability();
  if (request.has_basis_coherence()) options.basis_coherence = request.basis_coherence();
  return options;
}

absl::Status PlanPoints(const v1::PlanRequest& request, v1::PlanResponse& answer) {
  LACUNA_ASSIGN_OR_RETURN(const PlanOptions options, ReadOptions(request));
  LACUNA_RETURN_IF_ERROR(RefuseFieldsOtherThan({"points", "length", "probability"}, request,
                                               "a plan for `points` is about their distances"));
  LACUNA_ASSIGN_OR_RETURN(const EmbeddingPlan plan,
                          PlanEmbedding({request.points().count(), request.points().distortion(),
                                         options.probability, request.length()}));
  answer.set_probability(options.probability);
  WriteCounts(plan, answer);
  return absl::OkStatus();
}

// Returns the plan that it writes into `answer`.
absl::StatusOr<MeasurementPlan> PlanMeasurements(const v1::PlanRequest& request, Call& call,
                                                 Workspace& workspace, v1::PlanResponse& answer) {
  LACUNA_ASSIGN_OR_RETURN(PlanOptions options, ReadOptions(request));
  answer.set_probability(options.probability);
  answer.set_kind(request.kind() == v1::SIGNAL_KIND_UNSPECIFIED ? v1::SIGNAL_KIND_REAL
                                                                : request.kind());
  if (request.has_sample()) LACUNA_RETURN_IF_ERROR(StudySample(request, call, workspace, answer));
  if (answer.kind() == v1::SIGNAL_KIND_NONNEGATIVE) options.kind = SignalKind::kNonNegative;
  if (answer.kind() == v1::SIGNAL_KIND_COMPLEX) options.kind = SignalKind::kComplex;
  const Index length = request.has_sample() ? answer.length() : request.length();
  const Index sparsity = request.has_sample() ? answer.sparsity() : request.sparsity();
  LACUNA_ASSIGN_OR_RETURN(MeasurementPlan plan, request.has_rows()
                                                    ? PlanForRows(length, request.rows(), options)
                                                    : PlanForSparsity(length, sparsity, options));
  answer.set_length(plan.length);
  answer.set_sparsity(plan.sparsity);
  answer.set_transition(plan.transition.centre);
  answer.set_deviation(plan.transition.deviation);
  WriteCounts(plan, answer);
  return plan;
}

absl::StatusOr<Replies> ServePlan(const v1::PlanRequest& request, Call& call,
                                  Workspace& workspace) {
  v1::PlanResponse answer;
  LACUNA_RETURN_IF_ERROR(request.has_points()
                             ? PlanPoints(request, answer)
                             : PlanMeasurements(request, call, workspace, answer).status());
  return Reply(answer);
}

struct TrialMemory {
  Reservation reservation;
  bool for_every_lane = false;  // Otherwise for one trial at a time.
};

// As in a batch, trials run side by side only while they leave half the memory free.
absl::StatusOr<TrialMemory> ReserveTrials(const MeasurementPlan& plan,
                                          const SimulationOptions& options, int lanes, Call& call) {
  Resources& resources = call.resources();
  LACUNA_ASSIGN_OR_RETURN(const double one_trial, TrialBytes(plan, options));
  if (plan.length > resources.options.max_unknowns) {
    return absl::ResourceExhaustedError(
        absl::StrCat("each trial has ", plan.length, " unknowns, but the server's limit is ",
                     resources.options.max_unknowns, " (--max-unknowns)"));
  }
  if (one_trial <= resources.options.max_memory_bytes) Turn::ExpectLongWork();
  std::optional<Reservation> ample =
      call.memory().ReserveIfAmple(one_trial * std::min(lanes, options.trials));
  if (ample) return TrialMemory{*std::move(ample), true};
  TrialMemory memory;
  LACUNA_ASSIGN_OR_RETURN(memory.reservation, call.memory().Reserve("this simulation", one_trial));
  return memory;
}

absl::StatusOr<Replies> ServeSimulate(const v1::SimulateRequest& request, Call& call,
                                      Workspace& workspace) {
  if (request.plan().has_points())
    return Invalid("a simulation recovers signals, so it does not go with plan.points");
  LACUNA_ASSIGN_OR_RETURN(SimulationOptions options, ReadSimulationOptions(request));
  v1::SimulateResponse last;
  v1::SimulationReport& answer = *last.mutable_answer();
  LACUNA_ASSIGN_OR_RETURN(
      const MeasurementPlan plan,
      PlanMeasurements(request.plan(), call, workspace, *answer.mutable_plan()));
  LACUNA_ASSIGN_OR_RETURN(const TrialMemory memory,
                          ReserveTrials(plan, options, workspace.lanes(), call));
  options.time_limit = call.BeginLimitedWork(options.time_limit);
  const auto send_progress = [&call](const SimulatedCount& count) {
    v1::SimulateResponse event;
    WriteSimulatedCount(count, *event.mutable_progress());
    call.SendLatest(Reply(event));
  };
  const SimulationControl control{
      .stop = call.stop(), .observer = send_progress, .parallel_trials = memory.for_every_lane};
  LACUNA_ASSIGN_OR_RETURN(const SimulationReport report,
                          Simulate(plan, options, control, workspace));
  WriteSimulation(report, answer);
  return Reply(last);
}

}  // namespace

std::unique_ptr<Handler> HandlePlan(Call& call) {
  return std::make_unique<SingleRequestHandler<v1::PlanRequest>>(call, ServePlan);
}

std::unique_ptr<Handler> HandleSimulate(Call& call) {
  return std::make_unique<SingleRequestHandler<v1::SimulateRequest>>(call, ServeSimulate);
}

}  // namespace lacuna::server
