#include "core/recover/recover.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <variant>

#include "absl/status/status.h"
#include "absl/strings/str_format.h"
#include "core/linalg/vectors.h"
#include "core/model/sparsity_model.h"
#include "core/operators/algebra/stacking.h"
#include "core/recover/checks.h"
#include "core/recover/greedy/methods.h"
#include "core/recover/paths/convex.h"
#include "core/recover/paths/lambda_path.h"
#include "core/recover/paths/reweighting.h"
#include "core/recover/proof/least_squares.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/problem.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

constexpr double kDefaultTolerance = 1e-6;
constexpr double kDefaultImageTolerance = 1e-4;

absl::Status OutOfRange() {
  return absl::InvalidArgumentError(
      "the scales of the measurements, the operator and the fit are too far apart for double "
      "precision");
}

// Solvers and the judge work on measurements divided by a power of two near their norm. That
// changes no digit of anything, and keeps every scale within the range of float.
double ScaleOf(std::span<const double> measurements) {
  const double norm = SafeNorm(measurements);
  return std::isnormal(norm) ? std::ldexp(1.0, std::ilogb(norm)) : 1.0;
}

Buffer<double> ScaledMeasurements(const Model& model, std::span<const double> measurements,
                                  double scale) {
  Buffer<double> y(model.sensing->range().reals(), 0.0);
  const Index spread = std::ssize(y) / std::ssize(measurements);  // 2 from real to complex.
  for (Index i = 0; i < std::ssize(measurements); ++i) y[i * spread] = measurements[i] / scale;
  return y;
}

// The squared norm of noise has mean m sigma^2; a noise level allows two standard deviations more.
double RadiusOf(const Fit& fit, Index rows, Field field) {
  if (const auto* radius = std::get_if<RadiusFit>(&fit)) return radius->epsilon;
  const auto* noise = std::get_if<NoiseFit>(&fit);
  return noise == nullptr
             ? 0
             : noise->sigma * std::sqrt(rows + 2 * std::sqrt(2.0 * rows / Width(field)));
}

void Unscale(double scale, Recovery& answer) {
  RecoveryReport& report = answer.report;
  const double dual_scale = report.lambda > 0 ? scale : 1;
  for (double& value : answer.coefficients) value = scale * value + 0.0;  // Turns -0 into 0.
  SetScaled(scale, answer.signal, answer.signal);
  SetScaled(dual_scale, answer.dual, answer.dual);
  SetScaled(dual_scale, answer.analysis_dual, answer.analysis_dual);
  for (double* figure : {&report.objective, &report.lower_bound})
    *figure = *figure * scale * dual_scale;
  for (double* figure : {&report.residual_norm, &report.least_residual, &report.lambda})
    *figure *= scale;
  for (PathPoint& point : report.path) point.lambda *= scale;
}

Monitor::Translation ToCallersTerms(const Model& model, const Problem& problem, double scale,
                                    Workspace& workspace) {
  return [&model, &problem, scale, &workspace](Progress& progress) {
    progress.objective *= scale * (problem.lambda > 0 ? scale * problem.lambda : 1);
    progress.residual_norm *= scale;
    progress.preview = [&model, scale, &workspace, coefficients = std::move(progress.preview)] {
      Buffer<double> values = coefficients();
      SetScaled(scale, values, values);
      if (!model.synthesis) return values;
      Buffer<double> signal(model.synthesis->range().reals());
      model.synthesis->Apply(values, signal, workspace);
      return signal;
    };
  };
}

void AddWarnings(RecoveryReport& report) {
  if (report.termination == Termination::kInfeasible) {
    report.warnings.push_back(
        absl::StrFormat("no signal fits these measurements: the least residual is %.6g, so epsilon "
                        "must exceed that",
                        report.least_residual));
  } else if (report.termination == Termination::kStalled && report.has_bound) {
    report.warnings.emplace_back(
        "the gap stopped falling before it reached the tolerance; loosen that, or allow for noise "
        "with epsilon");
  }
}

Index CountNonZeros(std::span<const double> coefficients, Index width) {
  return WithWidth(width, [&](auto known_width) {
    Index count = 0;
    for (Index j = 0; j < std::ssize(coefficients); j += known_width) {
      bool any = false;
      for (Index k = 0; k < known_width; ++k) any |= coefficients[j + k] != 0;
      count += any ? 1 : 0;
    }
    return count;
  });
}

Buffer<double> Components(const Model& model, std::span<const double> coefficients,
                          Workspace& workspace) {
  const Index parts = std::ssize(model.spec.basis.parts);
  const Index length = model.sensing->domain().reals();
  Buffer<double> components(parts * length);
  for (Index part = 0; part < parts; ++part) {
    const Index share = std::ssize(coefficients) / parts;
    Buffer<double> alone(coefficients.size(), 0.0);
    std::copy_n(&coefficients[part * share], share, &alone[part * share]);
    model.synthesis->Apply(alone, std::span(components).subspan(part * length, length), workspace);
  }
  return components;
}

bool EndedWell(const RecoveryReport& report) {
  return report.termination == Termination::kConverged ||
         report.termination == Termination::kCompleted;
}

// An exhaustive search could outlast anyone.
RecoverOptions WithDefaultLimits(RecoverOptions options, const Fit& fit) {
  const auto* few = std::get_if<SparsityFit>(&fit);
  if (few != nullptr && few->method == SparseMethod::kExhaustive &&
      options.time_limit == absl::InfiniteDuration())
    options.time_limit = absl::Seconds(10);
  return options;
}

std::optional<Recovery> Solve(const Model& model, const Problem& problem, const Fit& fit,
                              const RecoverOptions& options, Monitor& monitor,
                              Workspace& workspace) {
  if (const auto* few = std::get_if<SparsityFit>(&fit)) {
    const SparsityFit bounded{few->terms > 0 ? few->terms : problem.entries(), few->method};
    return FitFewTerms(model, problem, bounded, options.shared, monitor, workspace);
  }
  if (const auto* support = std::get_if<SupportFit>(&fit))
    return FitOnSupport(model, problem, support->entries, monitor, workspace);
  std::optional<Recovery> answer =
      std::holds_alternative<CrossValidatedFit>(fit)
          ? SolveCrossValidated(model, problem, monitor, workspace)
          : SolveConvex(model, problem, {.shared = options.shared}, monitor, workspace);
  if (answer && options.reweight > 0) {
    answer = Reweight(model, problem, *std::move(answer), options.reweight, monitor, workspace);
  }
  if (answer && options.debias && EndedWell(answer->report))
    answer = Debias(model, problem, *std::move(answer), monitor, workspace);
  return answer;
}

// For a checked request. The model's operators take `count` signals at once.
absl::StatusOr<Recovery> Run(const Model& model, std::span<const double> measurements, Index count,
                             const Fit& fit, const RecoverOptions& options,
                             const RecoverControl& control, Workspace& workspace) {
  const double scale = ScaleOf(measurements);
  const Buffer<double> y = ScaledMeasurements(model, measurements, scale);
  const bool image = UsesWaveletsOrTotalVariation(model.spec.basis);
  Problem problem{
      .op = model.dictionary.get(),
      .analysis = model.analysis ? &*model.analysis : nullptr,
      .penalty = {.width = Width(model.dictionary->domain().field) * count *
                           (model.analysis ? model.analysis->group : 1),
                  .weights = options.weights.values,
                  .nonnegative = options.nonnegative},
      .y = y,
      .tolerance = options.tolerance.value_or(image ? kDefaultImageTolerance : kDefaultTolerance)};
  const double epsilon = RadiusOf(fit, model.sensing->range().size, model.spec.data_field);
  problem.epsilon = epsilon / scale;
  if (const auto* lasso = std::get_if<PenalisedFit>(&fit)) {
    problem.lambda = lasso->lambda / scale;
    if (!std::isnormal(problem.lambda)) return OutOfRange();
  }
  if (const double norm = SafeNorm(y); norm != 0 && (norm < 0.5 || norm > 4)) return OutOfRange();

  const RecoverOptions limits = WithDefaultLimits(options, fit);
  Monitor monitor({limits.time_limit, limits.max_iterations}, control,
                  ToCallersTerms(model, problem, scale, workspace));
  std::optional<Recovery> answer = Solve(model, problem, fit, options, monitor, workspace);
  if (!answer) return absl::CancelledError("the recovery was cancelled");

  const double largest = MaxNorm(answer->coefficients, Field::kReal);
  if (largest != 0 && (largest * scale < 1e-290 || largest * scale > 1e300)) return OutOfRange();
  Unscale(scale, *answer);
  if (answer->signal.empty()) answer->signal = answer->coefficients;
  answer->components = Components(model, answer->coefficients, workspace);
  RecoveryReport& report = answer->report;
  AddWarnings(report);
  report.tolerance = problem.tolerance;
  report.epsilon = epsilon;
  report.support_size = CountNonZeros(answer->coefficients, problem.width());
  report.iterations = monitor.iterations();
  report.operator_passes = monitor.passes();
  report.solve_time = monitor.elapsed();
  return *std::move(answer);
}

Model ForEachSignal(Model model, Index count) {
  for (OperatorPtr* op : {&model.sensing, &model.synthesis, &model.dictionary}) {
    if (*op) *op = ForEachOf(count, *op);
  }
  if (model.analysis) {
    model.analysis->transform = ForEachOf(count, model.analysis->transform);
    if (OperatorPtr& inverse = model.analysis->inverse_gram) inverse = ForEachOf(count, inverse);
  }
  return model;
}

}  // namespace

absl::StatusOr<Recovery> Recover(const Model& model, std::span<const double> measurements,
                                 const Fit& fit, const RecoverOptions& options,
                                 const RecoverControl& control, Workspace& workspace) {
  if (absl::Status status = CheckMeasurements(model, measurements, 1); !status.ok()) return status;
  if (absl::Status status = CheckSettings(model, 1, fit, options); !status.ok()) return status;
  return Run(model, measurements, 1, fit, options, control, workspace);
}

absl::StatusOr<Recovery> RecoverJointly(const Model& model, std::span<const double> measurements,
                                        Index count, const Fit& fit, const RecoverOptions& options,
                                        const RecoverControl& control, Workspace& workspace) {
  if (count == 1) return Recover(model, measurements, fit, options, control, workspace);
  if (absl::Status status = CheckMeasurements(model, measurements, count); !status.ok())
    return status;
  if (absl::Status status = CheckSettings(model, count, fit, options); !status.ok()) return status;

  // The solvers want the values of one entry in all the signals to lie together.
  const auto separate = [count](Buffer<double>& values, Field field) {
    if (!values.empty())
      values = Transposed(values, std::ssize(values) / Width(field) / count, field);
  };
  const Field signal_field = model.sensing->domain().field;
  RecoverControl joint_control = control;
  if (control.observer) {
    joint_control.observer = [&](const Progress& interleaved) {
      Progress progress = interleaved;
      progress.preview = [&] {
        Buffer<double> signals = interleaved.preview();
        separate(signals, signal_field);
        return signals;
      };
      control.observer(progress);
    };
  }
  absl::StatusOr<Recovery> answer =
      Run(ForEachSignal(model, count), Transposed(measurements, count, model.spec.data_field),
          count, fit, options, joint_control, workspace);
  if (!answer.ok()) return answer;
  separate(answer->signal, signal_field);
  separate(answer->components, signal_field);
  separate(answer->coefficients, model.dictionary->domain().field);
  separate(answer->analysis_dual, signal_field);
  separate(answer->dual, model.sensing->range().field);
  return answer;
}

double RecoveryBytes(const ModelOutline& outline, Index joint_signals, const Fit& fit) {
  constexpr double kVectors = 20;
  const double unknowns = 1.0 * joint_signals * outline.coefficients.reals();
  const double equations = 1.0 * joint_signals * outline.measurements.reals();
  double values = kVectors * std::max(unknowns, equations);
  if (CanFactor(equations * unknowns, outline.is_explicit && joint_signals == 1)) {
    const double rank = std::min(unknowns, equations);
    values += equations * unknowns + rank * (equations + rank) + 2 * kVectors * unknowns;
  }
  if (const auto* few = std::get_if<SparsityFit>(&fit)) {
    // Matching pursuit keeps its columns, and a search keeps the matrix at each level that it can
    // reach.
    const double terms = std::min(2.0 * few->terms, equations);
    if (few->method == SparseMethod::kMatchingPursuit) values += terms * (equations + terms);
    if (few->method == SparseMethod::kAutomatic) values += std::min(terms, 1000.0) * equations;
    if (few->method == SparseMethod::kExhaustive)
      values += std::min(unknowns, 32.0) * equations * unknowns;
  }
  return sizeof(double) * values;
}

}  // namespace lacuna
