#include "core/recover/recover.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <variant>

#include "absl/status/status.h"
#include "absl/strings/str_format.h"
#include "core/linalg/vectors.h"
#include "core/recover/convex.h"
#include "core/recover/judge.h"
#include "core/recover/least_squares.h"
#include "core/recover/monitor.h"
#include "core/recover/problem.h"

namespace lacuna {
namespace {

constexpr double kDefaultTolerance = 1e-6;
constexpr double kDefaultWaveletTolerance = 1e-4;

absl::Status CheckMeasurements(const Model& model, std::span<const double> measurements) {
  const Index width = Width(model.spec.data_field);
  const Index rows = model.sensing->range().size;
  if (std::ssize(measurements) != rows * width) {
    return absl::InvalidArgumentError(
        absl::StrFormat("measurements has %d entries, but the operator has %d rows",
                        std::ssize(measurements) / width, rows));
  }
  const auto bad =
      std::ranges::find_if(measurements, [](double value) { return !std::isfinite(value); });
  if (bad != measurements.end()) {
    return absl::InvalidArgumentError(
        absl::StrFormat("measurements[%d] is %g, but every entry must be finite",
                        (bad - measurements.begin()) / width, *bad));
  }
  return absl::OkStatus();
}

absl::Status CheckSettings(const Fit& fit, const RecoverOptions& options) {
  if (const auto* radius = std::get_if<RadiusFit>(&fit);
      radius && !(radius->epsilon >= 0 && std::isfinite(radius->epsilon))) {
    return absl::InvalidArgumentError(
        absl::StrFormat("epsilon is %g, but it must be finite and not negative", radius->epsilon));
  }
  if (const auto* lasso = std::get_if<PenalisedFit>(&fit);
      lasso && !(lasso->lambda > 0 && std::isfinite(lasso->lambda))) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "lambda is %g, but it must be finite and positive (its limit at 0 is the exact fit)",
        lasso->lambda));
  }
  if (options.tolerance && !(*options.tolerance > 0 && *options.tolerance < 1)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("tolerance is %g, but it must lie between 0 and 1", *options.tolerance));
  }
  if (options.max_iterations < 1) {
    return absl::InvalidArgumentError(
        absl::StrFormat("max_iterations is %d, but it must be at least 1", options.max_iterations));
  }
  if (options.time_limit <= absl::ZeroDuration()) {
    return absl::InvalidArgumentError(absl::StrFormat("time_limit is %s, but it must be positive",
                                                      absl::FormatDuration(options.time_limit)));
  }
  return absl::OkStatus();
}

// Solvers and the judge work on measurements divided by a power of two near their norm. That
// changes no digit of anything, and keeps every scale within the range of float.
class Units {
 public:
  explicit Units(std::span<const double> measurements) {
    const double norm = SafeNorm(measurements);
    scale_ = std::isnormal(norm) ? std::ldexp(1.0, std::ilogb(norm)) : 1.0;
  }

  double scale() const { return scale_; }

  Buffer<double> Measurements(const Model& model, std::span<const double> measurements) const {
    Buffer<double> y(model.sensing->range().reals(), 0.0);
    const Index spread = std::ssize(y) / std::ssize(measurements);  // 2 from real to complex.
    for (Index i = 0; i < std::ssize(measurements); ++i) y[i * spread] = measurements[i] / scale_;
    return y;
  }

  void Restore(const Problem& problem, Recovery& answer) const {
    const bool penalised = problem.lambda > 0;
    SetScaled(scale_, answer.coefficients, answer.coefficients);
    SetScaled(scale_, answer.signal, answer.signal);
    if (penalised) SetScaled(scale_, answer.dual, answer.dual);
    RecoveryReport& report = answer.report;
    report.residual_norm *= scale_;
    for (double* figure : {&report.objective, &report.lower_bound}) {
      *figure = *figure * scale_ * (penalised ? scale_ : 1);
    }
  }

 private:
  double scale_;
};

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

// Says why an answer that is not converged ended as it did.
void Explain(const Judge& judge, const Monitor& monitor, double scale, RecoveryReport& report) {
  if (report.termination == Termination::kConverged) return;
  if (judge.least_residual()) {
    report.termination = Termination::kInfeasible;
    report.warnings.push_back(
        absl::StrFormat("no signal fits these measurements: the least residual is %.6g, so epsilon "
                        "must exceed that",
                        *judge.least_residual() * scale));
  } else if (monitor.limit_reached()) {
    report.termination = *monitor.limit_reached();
  } else {
    report.warnings.emplace_back(
        "rounding errors keep this tolerance from being proved; loosen it, or allow for noise with "
        "epsilon");
  }
}

Index CountNonZeros(std::span<const double> coefficients, Index width) {
  Index count = 0;
  for (Index j = 0; j < std::ssize(coefficients); j += width) {
    count += static_cast<Index>(coefficients[j] != 0) |
             static_cast<Index>(coefficients[j + width - 1] != 0);
  }
  return count;
}

}  // namespace

absl::StatusOr<Recovery> Recover(const Model& model, std::span<const double> measurements,
                                 const Fit& fit, const RecoverOptions& options,
                                 const RecoverControl& control, Workspace& workspace) {
  if (absl::Status status = CheckMeasurements(model, measurements); !status.ok()) return status;
  if (absl::Status status = CheckSettings(fit, options); !status.ok()) return status;

  const Units units(measurements);
  const Buffer<double> y = units.Measurements(model, measurements);
  const bool wavelets = model.spec.basis.kind == BasisKind::kDaubechies;
  Problem problem{.op = model.dictionary.get(),
                  .weights = {},
                  .y = y,
                  .tolerance = options.tolerance.value_or(wavelets ? kDefaultWaveletTolerance
                                                                   : kDefaultTolerance)};
  if (const auto* radius = std::get_if<RadiusFit>(&fit))
    problem.epsilon = radius->epsilon / units.scale();
  if (const auto* lasso = std::get_if<PenalisedFit>(&fit))
    problem.lambda = lasso->lambda / units.scale();
  const absl::Status out_of_range = absl::InvalidArgumentError(
      "the scales of the measurements, the operator and the fit are too far apart for double "
      "precision");
  const double y_norm = SafeNorm(y);
  if ((y_norm != 0 && !(y_norm >= 0.5 && y_norm < 4)) ||
      (std::holds_alternative<PenalisedFit>(fit) && !std::isnormal(problem.lambda))) {
    return out_of_range;
  }

  Monitor monitor(options, control, ToCallersTerms(model, problem, units.scale(), workspace));
  Judge judge(model, problem, monitor, workspace);
  SolveConvex(problem, judge, monitor, workspace);
  if (monitor.cancelled()) return absl::CancelledError("the recovery was cancelled");

  Recovery answer = judge.TakeBest();
  RecoveryReport& report = answer.report;
  const double largest = MaxNorm(answer.coefficients, Field::kReal);
  if (largest != 0 && !(largest * units.scale() > 1e-290 && largest * units.scale() < 1e300))
    return out_of_range;
  units.Restore(problem, answer);
  if (!model.synthesis) answer.signal = answer.coefficients;
  Explain(judge, monitor, units.scale(), report);
  report.tolerance = problem.tolerance;
  report.support_size = CountNonZeros(answer.coefficients, problem.width());
  report.iterations = monitor.iterations();
  report.operator_passes = monitor.passes();
  report.solve_time = monitor.elapsed();
  return answer;
}

double RecoveryBytes(const ModelOutline& outline) {
  constexpr double kVectors = 20;
  const auto unknowns = static_cast<double>(outline.coefficients.reals());
  const auto equations = static_cast<double>(outline.measurements.reals());
  double values = kVectors * std::max(unknowns, equations);
  if (CanFactor(outline.coefficients, outline.measurements, outline.is_explicit)) {
    const double rank = std::min(unknowns, equations);
    values += equations * unknowns + rank * (equations + rank) + 2 * kVectors * unknowns;
  }
  return sizeof(double) * values;
}

}  // namespace lacuna
