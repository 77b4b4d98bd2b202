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
#include "core/operators/algebra/stacking.h"
#include "core/recover/answer.h"
#include "core/recover/checks.h"
#include "core/recover/greedy/methods.h"
#include "core/recover/interior/term_program.h"
#include "core/recover/paths/convex.h"
#include "core/recover/paths/lambda_path.h"
#include "core/recover/paths/reweighting.h"
#include "core/recover/proof/least_squares.h"
#include "core/recover/proof/monitor.h"

namespace lacuna {
namespace {

constexpr double kDefaultTolerance = 1e-6;
// A picture stops changing long before its gap is that small.
constexpr double kDefaultImageTolerance = 1e-4;
constexpr double kDefaultPriorTolerance = 1e-3;

constexpr absl::Duration kExhaustiveTime =
    absl::Seconds(10);  // Such a search could outlast anyone.

absl::Status OutOfRange() {
  return absl::InvalidArgumentError(
      "the scales of the measurements, the operator and the fit are too far apart for double "
      "precision");
}

double DefaultTolerance(const ModelSpec& spec) {
  if (std::ranges::any_of(spec.priors,
                          [](const PriorSpec& prior) { return prior.family != &kL1Prior; }))
    return kDefaultPriorTolerance;
  const bool image = std::ranges::any_of(Parts(spec.basis), [](const BasisSpec& part) {
    return part.kind == BasisKind::kDaubechies || part.kind == BasisKind::kTotalVariation;
  });
  return image ? kDefaultImageTolerance : kDefaultTolerance;
}

// The squared norm of noise has mean m sigma^2; a noise level allows two standard deviations more.
double RadiusOf(const Fit& fit, Index rows, Field field) {
  if (const auto* radius = std::get_if<RadiusFit>(&fit)) return radius->epsilon;
  const auto* noise = std::get_if<NoiseFit>(&fit);
  return noise == nullptr
             ? 0
             : noise->sigma * std::sqrt(rows + 2 * std::sqrt(2.0 * rows / Width(field)));
}

Monitor::Translation ToCallersTerms(const Model& model, const Problem& problem, double scale,
                                    Workspace& workspace) {
  return [&model, &problem, scale, &workspace](Progress& progress) {
    progress.objective *= scale * (problem.misfit.penalised() ? scale * problem.misfit.lambda : 1);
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
                        report.residual_norm));
  } else if (report.termination == Termination::kStalled && report.has_bound) {
    report.warnings.emplace_back(
        "the gap stopped falling before it reached the tolerance; loosen that, or allow for noise "
        "with epsilon");
  }
}

bool EndedWell(const RecoveryReport& report) {
  return report.termination == Termination::kConverged ||
         report.termination == Termination::kCompleted;
}

Limits LimitsOf(const RecoverOptions& options, const Fit& fit) {
  const auto* few = std::get_if<SparsityFit>(&fit);
  const bool endless = few != nullptr && few->method == SparseMethod::kExhaustive &&
                       options.time_limit == absl::InfiniteDuration();
  return {endless ? kExhaustiveTime : options.time_limit, options.max_iterations};
}

// The unknown whose signal is `start`. The rows of a union of bases are orthogonal, with the number
// of bases as their squared norm.
Iterate StartOf(const Model& model, std::span<const double> start, double scale,
                Workspace& workspace) {
  Iterate iterate{{start.begin(), start.end()}};
  if (model.synthesis) {
    iterate.x.resize(model.synthesis->domain().reals());
    model.synthesis->ApplyAdjoint(start, iterate.x, workspace);
  }
  SetScaled(1 / scale / std::ssize(Parts(model.spec.basis)), iterate.x, iterate.x);
  return iterate;
}

std::optional<Recovery> SolveNonConvex(const Model& model, const L1Problem& problem, const Fit& fit,
                                       const BatchShare& shared, Monitor& monitor,
                                       Workspace& workspace) {
  if (const auto* support = std::get_if<SupportFit>(&fit))
    return FitOnSupport(model, problem, support->entries, monitor, workspace);
  const auto& few = std::get<SparsityFit>(fit);
  return FitFewTerms(model, problem, {few.terms > 0 ? few.terms : problem.entries(), few.method},
                     shared, monitor, workspace);
}

std::optional<Recovery> Solve(const Model& model, const PosedProblem& posed, const Problem& problem,
                              const Fit& fit, const RecoverOptions& options, Monitor& monitor,
                              Workspace& workspace) {
  const BatchShare shared = posed.row_factors().empty() ? options.shared : BatchShare();
  if (!IsConvex(fit)) return SolveNonConvex(model, AsL1(problem), fit, shared, monitor, workspace);

  const bool starts = !options.start.values.empty();
  const Iterate start =
      starts ? StartOf(model, options.start.values, posed.scale(), workspace) : Iterate();
  const Hints hints{starts ? &start : nullptr, shared};
  std::optional<Judgement> judgement =
      std::holds_alternative<CrossValidatedFit>(fit)
          ? SolveCrossValidated(problem, hints.start, monitor, workspace)
          : SolveConvex(problem, hints, monitor, workspace);
  if (judgement && options.reweight > 0)
    judgement = Reweight(problem, *std::move(judgement), options.reweight, monitor, workspace);
  if (!judgement) return std::nullopt;
  Recovery answer =
      ToRecovery(model, problem, posed.row_factors(), *std::move(judgement), workspace);
  if (options.reweight > 0 && answer.report.termination != Termination::kInfeasible)
    answer.DropBound();
  if (!options.debias || !EndedWell(answer.report)) return answer;
  return Debias(model, AsL1(problem), std::move(answer), monitor, workspace);
}

// For a checked request. The model's operators take `count` signals at once.
absl::StatusOr<Recovery> Run(const Model& model, std::span<const double> measurements, Index count,
                             const Fit& fit, const RecoverOptions& options,
                             const RecoverControl& control, Workspace& workspace) {
  const PosedProblem posed(model, measurements, count, options.side, workspace);
  const double scale = posed.scale();
  const double epsilon = RadiusOf(fit, posed.kept_rows(), model.spec.data_field);
  Problem problem = posed.problem();
  problem.tolerance = options.tolerance.value_or(DefaultTolerance(model.spec));
  problem.misfit.epsilon = epsilon / scale;
  if (const auto* lasso = std::get_if<PenalisedFit>(&fit)) {
    problem.misfit.lambda = lasso->lambda / scale;
    if (!std::isnormal(problem.misfit.lambda)) return OutOfRange();
  }
  if (const double norm = SafeNorm(problem.y); norm != 0 && !(norm >= 0.5 && norm <= 4))
    return OutOfRange();

  Monitor monitor(LimitsOf(options, fit), control,
                  ToCallersTerms(model, problem, scale, workspace));
  std::optional<Recovery> answer = Solve(model, posed, problem, fit, options, monitor, workspace);
  if (!answer) return absl::CancelledError("the recovery was cancelled");
  const double largest = MaxNorm(answer->coefficients, Field::kReal);
  if (largest != 0 && (largest * scale < 1e-290 || largest * scale > 1e300)) return OutOfRange();
  Unscale(scale, *answer);
  if (answer->signal.empty()) answer->signal = answer->coefficients;
  answer->components = Components(model, answer->coefficients, workspace);

  RecoveryReport& report = answer->report;
  // Prony's method takes any run of frequencies, so a high one is no sign of a slip.
  if (report.condition_number == 0)
    report.warnings.insert(report.warnings.begin(), model.warnings.begin(), model.warnings.end());
  AddWarnings(report);
  report.tolerance = problem.tolerance;
  report.epsilon = epsilon;
  report.iterations = monitor.iterations();
  report.operator_passes = monitor.passes();
  report.solve_time = monitor.elapsed();
  return *std::move(answer);
}

}  // namespace

absl::StatusOr<Recovery> Recover(const Model& model, std::span<const double> measurements,
                                 const Fit& fit, const RecoverOptions& options,
                                 const RecoverControl& control, Workspace& workspace) {
  if (absl::Status status =
          CheckMeasurements(model, measurements, 1, options.side.sample_weights.values);
      !status.ok())
    return status;
  if (absl::Status status = CheckSettings(model, 1, fit, options); !status.ok()) return status;
  return Run(model, measurements, 1, fit, options, control, workspace);
}

absl::StatusOr<Recovery> RecoverJointly(const Model& model, std::span<const double> measurements,
                                        Index count, const Fit& fit, const RecoverOptions& options,
                                        const RecoverControl& control, Workspace& workspace) {
  if (count == 1) return Recover(model, measurements, fit, options, control, workspace);
  if (absl::Status status =
          CheckMeasurements(model, measurements, count, options.side.sample_weights.values);
      !status.ok())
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
  RecoverOptions joint_options = options;
  if (!options.start.values.empty())
    joint_options.start =
        SharedValues::Adopt(Transposed(options.start.values, count, signal_field));
  absl::StatusOr<Recovery> answer =
      Run(ForEachSignal(model, count), Transposed(measurements, count, model.spec.data_field),
          count, fit, joint_options, joint_control, workspace);
  if (!answer.ok()) return answer;
  separate(answer->signal, signal_field);
  separate(answer->components, signal_field);
  separate(answer->coefficients, model.outline.coefficients.field);
  separate(answer->analysis_dual, model.outline.coefficients.field);
  separate(answer->dual, model.sensing->range().field);
  return answer;
}

double RecoveryBytes(const ModelOutline& outline, Index joint_signals, const Fit& fit) {
  constexpr double kVectors = 20;
  constexpr double kCoefficientVectors = 12;  // Of the nested terms and their proofs.
  const double unknowns = 1.0 * joint_signals * outline.unknown.reals();
  const double coefficients = 1.0 * joint_signals * outline.coefficients.reals();
  const double equations = 1.0 * joint_signals * outline.measurements.reals();
  double values = kVectors * std::max(unknowns, equations) +
                  (outline.analysis ? kCoefficientVectors * coefficients : 0);
  if (CanFactor(equations * unknowns, outline.is_explicit && joint_signals == 1)) {
    const double rank = std::min(unknowns, equations);
    values += equations * unknowns + rank * (equations + rank) + 2 * kVectors * unknowns;
    if (IsConvex(fit))
      values += TermProgramBytes(unknowns, coefficients, equations, outline.has_term_duals) /
                sizeof(double);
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
