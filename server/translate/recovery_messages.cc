#include "server/translate/recovery_messages.h"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <utility>

#include "core/linalg/validation.h"
#include "core/runtime/status.h"
#include "server/translate/fit_messages.h"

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

using Given = std::optional<RecoverySettings::Given>;

absl::StatusOr<Given> ReadGiven(const char* name, bool present, const v1::Array& message,
                                ArrayReader& arrays) {
  if (!present) return std::nullopt;
  LACUNA_ASSIGN_OR_RETURN(const InputArray array, arrays.ReadForCopying(name, message));
  if (array.size() == 0) return Invalid(name, " is empty");
  return RecoverySettings::Given{array.shape, array.field(), array.Values()};
}

// The values for one solve, in `wanted`'s field. The engine checks their number.
absl::StatusOr<SharedValues> ValuesFor(const char* name, const Given& given, const Layout& wanted,
                                       std::optional<std::int64_t> item) {
  if (!given) return SharedValues();
  if (given->field > wanted.field) return Invalid(name, " is complex, but must be real");
  Shape shape = given->shape;
  SharedValues values = given->values;
  if (item && shape.size() > 1 && shape[0] > 1 && EntryCount(shape) / shape[0] == wanted.size()) {
    if (*item < 0 || *item >= shape[0])
      return Invalid(name, " has rows for ", shape[0], " items, but this is item ", *item);
    const Index reals = wanted.size() * Width(given->field);
    values.values = values.values.subspan(*item * reals, reals);
    shape.erase(shape.begin());
  }
  const Shape laid_out = Squeezed(shape);
  if (EntryCount(shape) == wanted.size() && laid_out.size() == Squeezed(wanted.shape).size() &&
      laid_out != Squeezed(wanted.shape)) {
    return Invalid(name, " has shape ", ShapeText(shape), ", but must have shape ",
                   ShapeText(wanted.shape));
  }
  if (given->field == wanted.field) return values;
  Buffer<double> wide(2 * values.values.size(), 0.0);
  for (std::size_t i = 0; i < values.values.size(); ++i) wide[2 * i] = values.values[i];
  return SharedValues::Adopt(std::move(wide));
}

std::int32_t Saturate(Index count) {
  return static_cast<std::int32_t>(
      std::min<Index>(count, std::numeric_limits<std::int32_t>::max()));
}

void WriteReport(const RecoveryReport& report, const ModelOutline& outline, Index signals,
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
  message.set_measurement_count(Saturate(signals * outline.measurements.size));
  message.set_coefficient_count(Saturate(signals * outline.coefficients.size));
  if (report.condition_number > 0) message.set_condition_number(report.condition_number);
  message.set_epsilon(report.epsilon);
  message.set_lambda(report.lambda);
  for (const PathPoint& point : report.path) {
    v1::PathPoint& added = *message.add_path();
    added.set_lambda(point.lambda);
    added.set_held_out_error(point.held_out_error);
    if (point.standard_error) added.set_standard_error(*point.standard_error);
  }
  message.mutable_intercepts()->Assign(report.intercepts.begin(), report.intercepts.end());
  if (report.intercepts.size() == 1) message.set_intercept(report.intercepts[0]);
}

}  // namespace

absl::Duration ReadDuration(const google::protobuf::Duration& duration) {
  return absl::Seconds(duration.seconds()) + absl::Nanoseconds(duration.nanos());
}

void WriteDuration(absl::Duration duration, google::protobuf::Duration& message) {
  message.set_seconds(absl::IDivDuration(duration, absl::Seconds(1), &duration));
  message.set_nanos(static_cast<std::int32_t>(absl::ToInt64Nanoseconds(duration)));
}

absl::StatusOr<RecoverySettings> RecoverySettings::Read(const v1::RecoverRequest& request,
                                                        ArrayReader& arrays) {
  RecoverySettings settings;
  LACUNA_ASSIGN_OR_RETURN(settings.fit, ReadFit(request.fit(), arrays));
  settings.options.side.intercept = request.fit().intercept();
  settings.options.side.standardize = request.fit().standardize();
  settings.options.side.ridge = request.fit().ridge();
  settings.options.debias = request.fit().debias();
  settings.options.reweight = request.fit().reweight();
  settings.options.side.nonnegative = request.model().nonnegative();
  settings.joint = request.model().joint();
  if (request.model().has_weights()) {
    LACUNA_ASSIGN_OR_RETURN(const InputArray weights,
                            arrays.ReadForCopying("weights", request.model().weights()));
    if (weights.field() == Field::kComplex) return Invalid("weights are complex, but must be real");
    settings.options.side.weights = weights.Values();
  }
  const v1::SparsityModel& model = request.model();
  LACUNA_ASSIGN_OR_RETURN(settings.lower,
                          ReadGiven("`lower`", model.has_lower(), model.lower(), arrays));
  LACUNA_ASSIGN_OR_RETURN(settings.upper,
                          ReadGiven("`upper`", model.has_upper(), model.upper(), arrays));
  LACUNA_ASSIGN_OR_RETURN(settings.sample_weights,
                          ReadGiven("`sample_weights`", request.has_sample_weights(),
                                    request.sample_weights(), arrays));
  LACUNA_ASSIGN_OR_RETURN(settings.start,
                          ReadGiven("`start`", request.has_start(), request.start(), arrays));
  LACUNA_ASSIGN_OR_RETURN(const auto groups,
                          ReadGiven("`groups`", model.has_groups(), model.groups(), arrays));
  if (groups && groups->field == Field::kComplex)
    return Invalid("`groups` is complex, but must be real");
  if (groups) settings.options.side.groups = groups->values;
  const v1::SolveOptions& options = request.options();
  if (options.has_tolerance()) settings.options.tolerance = options.tolerance();
  if (options.has_time_limit()) settings.options.time_limit = ReadDuration(options.time_limit());
  if (options.has_max_iterations()) settings.options.max_iterations = options.max_iterations();
  settings.outputs = request.outputs();
  return settings;
}

absl::StatusOr<RecoverOptions> RecoverySettings::OptionsFor(
    const Model& model, Index signals, std::optional<std::int64_t> item) const {
  RecoverOptions all = options;
  const Shape& shape = model.spec.shape;
  LACUNA_ASSIGN_OR_RETURN(all.side.lower, ValuesFor("`lower`", lower, {shape}, item));
  LACUNA_ASSIGN_OR_RETURN(all.side.upper, ValuesFor("`upper`", upper, {shape}, item));
  LACUNA_ASSIGN_OR_RETURN(
      all.side.sample_weights,
      ValuesFor("`sample_weights`", sample_weights, {model.outline.measurement_shape}, item));
  LACUNA_ASSIGN_OR_RETURN(
      all.start,
      ValuesFor("`start`", start, {WithSignals(signals, shape), model.outline.signal.field}, item));
  return all;
}

double RecoverySettings::AnswerBytes(const ModelOutline& outline) const {
  const Index reals =
      (outputs.omit_signal() ? 0 : outline.signal.reals()) +
      (outputs.omit_dual() ? 0 : outline.measurements.reals()) +
      (outputs.coefficients() ? outline.coefficients.reals() : 0) +
      (outputs.components() ? outline.coefficients.reals() : 0) +
      (outline.has_term_duals && !outputs.omit_dual() ? outline.coefficients.reals() : 0);
  return static_cast<double>(reals) * sizeof(double);
}

Shape WithSignals(Index joint, Shape shape) {
  if (joint > 0) shape.insert(shape.begin(), joint);
  return shape;
}

void WriteAnswer(const Recovery& recovery, const BuiltModel& built, const v1::Outputs& outputs,
                 Index joint, ArrayWriter& arrays, v1::RecoverResponse& answer) {
  const ModelOutline& outline = built.model.outline;
  const Shape wide = WithSignals(joint, outline.coefficient_shape);
  const Field field = outline.coefficients.field;
  arrays.set_skips_zeros(outputs.skip_zeros());
  WriteReport(recovery.report, outline, std::max<Index>(joint, 1), *answer.mutable_report());
  for (std::size_t j = 0; j < built.model.spec.priors.size(); ++j) {
    v1::PriorReport& prior = *answer.mutable_report()->add_priors();
    prior.mutable_shape()->Assign(outline.terms[j].shape.begin(), outline.terms[j].shape.end());
    prior.set_value(recovery.report.prior_values[j]);
  }
  if (!outputs.omit_signal()) {
    arrays.Write(recovery.signal, outline.signal.field, WithSignals(joint, built.model.spec.shape),
                 *answer.mutable_signal());
  }
  if (!outputs.omit_dual() && !recovery.dual.empty()) {
    arrays.Write(recovery.dual, outline.measurements.field,
                 WithSignals(joint, outline.measurement_shape), *answer.mutable_dual());
  }
  if (!outputs.omit_dual() && !recovery.analysis_dual.empty()) {
    arrays.Write(recovery.analysis_dual, field, wide, *answer.mutable_analysis_dual());
  }
  if (outputs.components() && !recovery.components.empty()) {
    arrays.Write(recovery.components, outline.signal.field, wide, *answer.mutable_components());
  } else if (outputs.components()) {  // Without a union, the signal is its own one part.
    Shape one_part = built.model.spec.shape;
    one_part.insert(one_part.begin(), 1);
    arrays.Write(recovery.signal, outline.signal.field, WithSignals(joint, one_part),
                 *answer.mutable_components());
  }
  if (outputs.coefficients())
    arrays.Write(recovery.coefficients, field, wide, *answer.mutable_coefficients());
  if (outputs.sparse_coefficients())
    arrays.WriteNonZeros(recovery.coefficients, field, wide, *answer.mutable_sparse_coefficients());
}

void WriteComparison(const Comparison& comparison, v1::Comparison& message) {
  message.set_error(comparison.error);
  message.set_terms(Saturate(comparison.terms));
  if (comparison.best_terms_error) message.set_best_terms_error(*comparison.best_terms_error);
  if (comparison.oracle_error) message.set_oracle_error(*comparison.oracle_error);
}

void WriteProgress(const Progress& progress, v1::Progress& message) {
  message.set_iteration(progress.iteration);
  message.set_objective(progress.objective);
  message.set_relative_gap(progress.relative_gap);
  message.set_residual_norm(progress.residual_norm);
  WriteDuration(progress.elapsed, *message.mutable_elapsed());
  for (const std::string& warning : progress.warnings) message.add_warnings(warning);
}

}  // namespace lacuna::server
