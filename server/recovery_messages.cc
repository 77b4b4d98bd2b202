#include "server/recovery_messages.h"

#include <algorithm>
#include <cstdint>
#include <limits>

namespace lacuna::server {
namespace {

v1::Termination ToMessage(Termination termination) {
  switch (termination) {
    case Termination::kConverged:
      return v1::TERMINATION_CONVERGED;
    case Termination::kCompleted:
      return v1::TERMINATION_COMPLETED;
    case Termination::kIterationLimit:
      return v1::TERMINATION_ITERATION_LIMIT;
    case Termination::kTimeLimit:
      return v1::TERMINATION_TIME_LIMIT;
    case Termination::kStalled:
      return v1::TERMINATION_STALLED;
    case Termination::kInfeasible:
      return v1::TERMINATION_INFEASIBLE;
  }
  return v1::TERMINATION_UNSPECIFIED;
}

std::int32_t Saturate(Index count) {
  return static_cast<std::int32_t>(
      std::min<Index>(count, std::numeric_limits<std::int32_t>::max()));
}

void WriteReport(const RecoveryReport& report, const ModelOutline& outline,
                 v1::RecoveryReport& message) {
  message.set_termination(ToMessage(report.termination));
  message.set_method(report.method);
  message.set_objective(report.objective);
  if (report.has_bound) {
    message.set_lower_bound(report.lower_bound);
    message.set_relative_gap(report.relative_gap);
  }
  message.set_residual_norm(report.residual_norm);
  message.set_support_size(Saturate(report.support_size));
  message.set_iterations(report.iterations);
  WriteDuration(report.solve_time, *message.mutable_solve_time());
  for (const std::string& warning : report.warnings) message.add_warnings(warning);
  message.set_tolerance(report.tolerance);
  message.set_operator_passes(report.operator_passes);
  message.set_measurement_count(Saturate(outline.measurements.size));
  message.set_coefficient_count(Saturate(outline.coefficients.size));
}

}  // namespace

absl::Duration ReadDuration(const google::protobuf::Duration& duration) {
  return absl::Seconds(duration.seconds()) + absl::Nanoseconds(duration.nanos());
}

void WriteDuration(absl::Duration duration, google::protobuf::Duration& message) {
  message.set_seconds(absl::IDivDuration(duration, absl::Seconds(1), &duration));
  message.set_nanos(static_cast<std::int32_t>(absl::ToInt64Nanoseconds(duration)));
}

RecoverySettings RecoverySettings::Read(const v1::RecoverRequest& request) {
  RecoverySettings settings;
  if (request.fit().has_epsilon()) settings.fit = RadiusFit{request.fit().epsilon()};
  if (request.fit().has_lambda()) settings.fit = PenalisedFit{request.fit().lambda()};
  const v1::SolveOptions& options = request.options();
  if (options.has_tolerance()) settings.options.tolerance = options.tolerance();
  if (options.has_time_limit()) settings.options.time_limit = ReadDuration(options.time_limit());
  if (options.has_max_iterations()) settings.options.max_iterations = options.max_iterations();
  settings.outputs = request.outputs();
  return settings;
}

double RecoverySettings::AnswerBytes(const ModelOutline& outline) const {
  const Index reals = (outputs.omit_signal() ? 0 : outline.signal.reals()) +
                      (outputs.omit_dual() ? 0 : outline.measurements.reals()) +
                      (outputs.coefficients() ? outline.coefficients.reals() : 0);
  return static_cast<double>(reals) * sizeof(double);
}

void WriteAnswer(const Recovery& recovery, const BuiltModel& built, const v1::Outputs& outputs,
                 ArrayWriter& arrays, v1::RecoverResponse& answer) {
  const ModelOutline& outline = built.outline;
  const Shape& shape = built.model.spec.shape;
  WriteReport(recovery.report, outline, *answer.mutable_report());
  if (!outputs.omit_signal()) {
    arrays.Write(recovery.signal, outline.signal.field, shape, *answer.mutable_signal());
  }
  if (!outputs.omit_dual() && recovery.report.has_bound) {
    arrays.Write(recovery.dual, outline.measurements.field, {outline.measurements.size},
                 *answer.mutable_dual());
  }
  const Field field = outline.coefficients.field;
  if (outputs.coefficients()) {
    arrays.Write(recovery.coefficients, field, outline.coefficient_shape,
                 *answer.mutable_coefficients());
  }
  if (outputs.sparse_coefficients()) {
    arrays.WriteNonZeros(recovery.coefficients, field, outline.coefficient_shape,
                         *answer.mutable_sparse_coefficients());
  }
}

void WriteProgress(const Progress& progress, v1::Progress& message) {
  message.set_iteration(progress.iteration);
  message.set_objective(progress.objective);
  message.set_relative_gap(progress.relative_gap);
  message.set_residual_norm(progress.residual_norm);
  WriteDuration(progress.elapsed, *message.mutable_elapsed());
}

}  // namespace lacuna::server
