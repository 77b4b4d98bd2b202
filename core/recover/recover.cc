#include "core/recover/recover.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <variant>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/algebra/stacking.h"
#include "core/recover/advice.h"
#include "core/recover/answer.h"
#include "core/recover/checks.h"
#include "core/recover/greedy/methods.h"
#include "core/recover/paths/convex.h"
#include "core/recover/paths/cross_validation.h"
#include "core/recover/paths/penalties.h"
#include "core/recover/paths/reweighting.h"
#include "core/recover/proof/monitor.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

constexpr double kDefaultTolerance = 1e-6;
// A picture stops changing long before its gap is that small.
constexpr double kDefaultImageTolerance = 1e-4;
constexpr double kDefaultPriorTolerance = 1e-3;

constexpr absl::Duration kExhaustiveTime =
    absl::Seconds(10);  // Such a search could outlast anyone.

constexpr double kSerialEntries = 1 << 19;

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
template <typename Fits>
double RadiusOf(const Fits& fit, Index rows, Field field) {
  if (const auto* radius = std::get_if<RadiusFit>(&fit)) return radius->epsilon;
  const auto* noise = std::get_if<NoiseFit>(&fit);
  return noise == nullptr
             ? 0
             : noise->sigma * std::sqrt(rows + 2 * std::sqrt(2.0 * rows / Width(field)));
}

Limits LimitsOf(const RecoverOptions& options, const Fit& fit) {
  const auto* few = std::get_if<SparsityFit>(&fit);
  const bool endless = few != nullptr && few->method == SparseMethod::kExhaustive &&
                       options.time_limit == absl::InfiniteDuration();
  return {endless ? kExhaustiveTime : options.time_limit, options.max_iterations};
}

// One checked request, from its posed problem to answers in the caller's terms.
class Run {
 public:
  Run(const Observations& given, const Fit& fit, const RecoverOptions& options,
      const RecoverControl& control, Workspace& workspace)
      : model_(given.model),
        fit_(fit),
        options_(options),
        control_(control),
        workspace_(workspace),
        posed_(given, workspace),
        problem_(posed_.problem()),
        monitor_(LimitsOf(options, fit), control,
                 [this](Progress& progress) { Translate(progress); }) {
    const auto* few = std::get_if<SparsityFit>(&fit);
    epsilon_ = few != nullptr ? RadiusOf(few->within, posed_.kept_rows(), model_.spec.data_field)
                              : RadiusOf(fit, posed_.kept_rows(), model_.spec.data_field);
    problem_.tolerance = options.tolerance.value_or(DefaultTolerance(model_.spec));
    problem_.misfit.epsilon = epsilon_ / posed_.scale();
    if (!options.start.values.empty()) start_ = StartAt(options.start.values);
  }

  absl::StatusOr<Recovery> Solve() {
    if (const double norm = SafeNorm(problem_.y);
        std::isnan(norm) || norm > 4 || (norm > 0 && norm < 0.5))
      return OutOfRange();
    if (const auto* lasso = std::get_if<PenalisedFit>(&fit_))
      return SolveAt(lasso->lambda / posed_.scale(), lasso->lambda == 0);
    if (const auto* path = std::get_if<PathFit>(&fit_)) return SolvePath(path->penalties);
    if (const auto* validated = std::get_if<CrossValidatedFit>(&fit_))
      return Finish(Refine(SolveCrossValidated(posed_, *validated, problem_.tolerance, start(),
                                               monitor_, workspace_)));
    if (const auto* support = std::get_if<SupportFit>(&fit_))
      return Finish(FitOnSupport(model_, AsL1(problem_), support->entries, monitor_, workspace_));
    if (const auto* few = std::get_if<SparsityFit>(&fit_)) return Finish(FitFew(*few));
    return Finish(Refine(SolveConvex(problem_, {start(), shared()}, monitor_, workspace_)));
  }

 private:
  const Iterate* start() const { return start_ ? &*start_ : nullptr; }
  BatchShare shared() const { return posed_.is_plain() ? options_.shared : BatchShare(); }
  Index count() const { return posed_.given().count; }

  // The solvers want the values of one entry in all the signals to lie together, and callers do
  // not.
  void Separate(Buffer<double>& values, Field field) const {
    if (count() > 1 && !values.empty())
      values = Transposed(values, std::ssize(values) / Width(field) / count(), field);
  }

  // The unknown whose signal is `signal`. The rows of a union of bases are orthogonal, with the
  // number of bases as their squared norm.
  Iterate StartAt(std::span<const double> signal) const {
    const Buffer<double> together = Transposed(signal, count(), model_.outline.signal.field);
    Iterate iterate{together};
    if (model_.synthesis) {
      iterate.x.resize(model_.synthesis->domain().reals());
      model_.synthesis->ApplyAdjoint(together, iterate.x, workspace_);
    }
    SetScaled(1 / posed_.scale() / std::ssize(Parts(model_.spec.basis)), iterate.x, iterate.x);
    std::vector<double> deviations(posed_.column_scales().begin(), posed_.column_scales().end());
    for (double& scale : deviations) scale = scale > 0 ? 1 / scale : 0;
    ScaleEntries(iterate.x, deviations, iterate.x);
    return iterate;
  }

  // While lambda is being chosen it is not known here, and the objective stays divided by it.
  void Translate(Progress& progress) const {
    const double scale = posed_.scale();
    progress.objective *=
        scale * (problem_.misfit.penalised() ? scale * problem_.misfit.lambda : 1);
    progress.residual_norm *= scale;
    progress.preview = [this, coefficients = std::move(progress.preview)] {
      Buffer<double> values = coefficients();
      SetScaled(posed_.scale(), values, values);
      ScaleEntries(values, posed_.column_scales(), values);
      if (model_.synthesis) {
        Buffer<double> signal(model_.synthesis->range().reals());
        model_.synthesis->Apply(values, signal, workspace_);
        values = std::move(signal);
      }
      Separate(values, model_.outline.signal.field);
      return values;
    };
  }

  absl::StatusOr<Recovery> SolveAt(double lambda, bool may_be_zero) {
    if (!std::isnormal(lambda) && !may_be_zero) return OutOfRange();
    const Problem solved = AtPenalty(problem_, lambda);
    problem_.misfit = solved.misfit;
    return Finish(Refine(SolveConvex(solved, {.start = start()}, monitor_, workspace_)));
  }

  // Each penalty has its own iteration limit, and they share the time limit.
  absl::StatusOr<Recovery> SolvePath(const PenaltyList& list) {
    TopOfPath top = FindTopOfPath(problem_, monitor_, workspace_);
    const std::vector<double> penalties = Penalties(list, top, posed_.scale());
    if (!start_ && penalties[0] >= top.lambda) start_ = std::move(top.answer);
    // A product of a few microseconds gains less from more cores than the answers' reader does.
    Workspace serial;
    const bool is_small = 1.0 * problem_.unknowns() * problem_.equations() <= kSerialEntries;
    PenaltyPath path(problem_, start_.value_or(Iterate()), monitor_,
                     is_small ? serial : workspace_);
    for (Index k = 0;; ++k) {
      if (!std::isnormal(penalties[k]) && penalties[k] != 0) return OutOfRange();
      monitor_.RenewIterations();
      problem_.misfit = AtPenalty(problem_, penalties[k]).misfit;
      std::optional<Judgement> judgement;
      if (std::optional<RecoveryReport> report = path.Solve(penalties[k], problem_.tolerance))
        judgement = {path.last(), *std::move(report)};
      absl::StatusOr<Recovery> answer = Finish(Refine(std::move(judgement)));
      if (!answer.ok() || k + 1 == std::ssize(penalties)) return answer;
      if (control_.earlier_answer) control_.earlier_answer(*answer);
    }
  }

  std::optional<Recovery> FitFew(SparsityFit fit) {
    L1Problem problem = AsL1(problem_);
    const double precision = fit.method == SparseMethod::kExhaustive
                                 ? DataPrecision(model_, posed_.given().measurements)
                                 : 0;
    problem.misfit.epsilon =
        std::max(problem.misfit.epsilon, Norm(problem.y) * options_.tolerance.value_or(precision));
    if (fit.terms == 0)
      fit.terms = std::min(problem.entries(), MostTerms(fit, problem.equations()));
    return FitFewTerms(model_, problem, fit, shared(), monitor_, workspace_);
  }

  // Reweights and debiases, if asked to.
  std::optional<Recovery> Refine(std::optional<Judgement> judgement) {
    if (judgement && options_.reweight > 0)
      judgement =
          Reweight(problem_, *std::move(judgement), options_.reweight, monitor_, workspace_);
    if (!judgement) return std::nullopt;
    Recovery answer = ToRecovery(posed_, problem_, *std::move(judgement), workspace_);
    if (options_.reweight > 0 && answer.report.termination != Termination::kInfeasible)
      answer.DropBound();
    const Termination termination = answer.report.termination;
    if (!options_.debias ||
        (termination != Termination::kConverged && termination != Termination::kCompleted))
      return answer;
    return Debias(model_, AsL1(problem_), std::move(answer), monitor_, workspace_);
  }

  absl::StatusOr<Recovery> Finish(std::optional<Recovery> answer) {
    if (!answer) return absl::CancelledError("the recovery was cancelled");
    const double largest = MaxNorm(answer->coefficients, Field::kReal);
    if (largest != 0 && (largest * posed_.scale() < 1e-290 || largest * posed_.scale() > 1e300))
      return OutOfRange();
    ToCallersUnits(posed_, *answer, workspace_);
    if (answer->signal.empty()) answer->signal = answer->coefficients;
    answer->components = Components(model_, answer->coefficients, workspace_);
    const ModelOutline& outline = model_.outline;
    Separate(answer->signal, outline.signal.field);
    Separate(answer->components, outline.signal.field);
    Separate(answer->coefficients, outline.coefficients.field);
    Separate(answer->analysis_dual, outline.coefficients.field);
    Separate(answer->dual, outline.measurements.field);

    RecoveryReport& report = answer->report;
    report.tolerance = problem_.tolerance;
    report.epsilon = epsilon_;
    AddAdvice(posed_, fit_, report, monitor_, workspace_);
    report.iterations =
        monitor_.iterations() - std::exchange(reported_iterations_, monitor_.iterations());
    report.operator_passes = monitor_.passes() - std::exchange(reported_passes_, monitor_.passes());
    const absl::Duration now = monitor_.elapsed();
    report.solve_time = now - std::exchange(reported_time_, now);
    return *std::move(answer);
  }

  const Model& model_;
  const Fit& fit_;
  const RecoverOptions& options_;
  const RecoverControl& control_;
  Workspace& workspace_;
  const PosedProblem posed_;
  Problem problem_;
  Monitor monitor_;
  double epsilon_ = 0;
  std::optional<Iterate> start_;

  // The work that earlier answers of a path have reported.
  int reported_iterations_ = 0;
  double reported_passes_ = 0;
  absl::Duration reported_time_;
};

}  // namespace

absl::StatusOr<Recovery> Recover(const Model& model, std::span<const double> measurements,
                                 const Fit& fit, const RecoverOptions& options,
                                 const RecoverControl& control, Workspace& workspace) {
  return RecoverJointly(model, measurements, 1, fit, options, control, workspace);
}

absl::StatusOr<Recovery> RecoverJointly(const Model& model, std::span<const double> measurements,
                                        Index count, const Fit& fit, const RecoverOptions& options,
                                        const RecoverControl& control, Workspace& workspace) {
  LACUNA_RETURN_IF_ERROR(
      CheckMeasurements(model, measurements, count, options.side.sample_weights.values));
  LACUNA_RETURN_IF_ERROR(CheckSettings(model, count, fit, options));
  if (count == 1)
    return Run({model, model, measurements, 1, options.side}, fit, options, control, workspace)
        .Solve();
  const Model joint = ForEachSignal(model, count);
  const Buffer<double> together = Transposed(measurements, count, model.spec.data_field);
  return Run({model, joint, together, count, options.side}, fit, options, control, workspace)
      .Solve();
}

}  // namespace lacuna
