#include "core/recover/checks.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <variant>

#include "absl/strings/str_format.h"
#include "core/linalg/validation.h"
#include "core/recover/greedy/methods.h"
#include "core/recover/paths/lambda_path.h"
#include "core/recover/proof/least_squares.h"

namespace lacuna {
namespace {

constexpr int kMostReweighting = 100;

template <typename... Values>
absl::Status Invalid(const absl::FormatSpec<Values...>& format, const Values&... values) {
  return absl::InvalidArgumentError(absl::StrFormat(format, values...));
}

absl::Status CheckFit(const Model& model, const Fit& fit) {
  const auto* radius = std::get_if<RadiusFit>(&fit);
  if (radius != nullptr && (radius->epsilon < 0 || !std::isfinite(radius->epsilon))) {
    return Invalid("epsilon is %g, but it must be finite and not negative", radius->epsilon);
  }
  const auto* noise = std::get_if<NoiseFit>(&fit);
  if (noise != nullptr && (noise->sigma < 0 || !std::isfinite(noise->sigma))) {
    return Invalid("noise_sigma is %g, but it must be finite and not negative", noise->sigma);
  }
  const auto* lasso = std::get_if<PenalisedFit>(&fit);
  if (lasso != nullptr && (lasso->lambda <= 0 || !std::isfinite(lasso->lambda))) {
    return Invalid(
        "lambda is %g, but it must be finite and positive (its limit at 0 is the exact fit)",
        lasso->lambda);
  }
  const Index rows = model.sensing->range().size;
  if (std::holds_alternative<CrossValidatedFit>(fit) && rows < kLeastRowsToValidate) {
    return Invalid(
        "choosing lambda needs at least %d measurements to hold some out, but there are %d",
        kLeastRowsToValidate, rows);
  }
  return absl::OkStatus();
}

absl::Status CheckTerms(const Model& model, Index count, const SparsityFit& fit) {
  const Space domain = model.dictionary->domain();
  const Index most = std::min(
      domain.size, std::max<Index>(1, model.sensing->range().reals() / Width(domain.field)));
  const bool exhaustive = fit.method == SparseMethod::kExhaustive;
  if (fit.terms < (exhaustive ? 0 : 1) || fit.terms > most) {
    return Invalid(
        "sparsity is %d, but must be from 1 to %d, the most that the measurements can determine",
        fit.terms, most);
  }
  if (count > 1) return Invalid("joint sparsity needs a convex fit or a given support");
  if (exhaustive && !CanFactor(1.0 * domain.reals() * model.sensing->range().reals(), false)) {
    return Invalid("an exhaustive search is for small problems, but this one has %d coefficients",
                   domain.size);
  }
  return fit.method == SparseMethod::kProny ? CheckProny(model, fit.terms) : absl::OkStatus();
}

absl::Status CheckNonConvex(const Model& model, Index count, const Fit& fit,
                            const RecoverOptions& options) {
  const auto* few = std::get_if<SparsityFit>(&fit);
  const auto* support = std::get_if<SupportFit>(&fit);
  const bool convex = IsConvex(fit);
  if ((!convex || options.debias) && model.spec.bounded) {
    return Invalid(
        "`lower` and `upper` need a convex fit: `sparsity`, `support` and `debias` end with plain "
        "least squares, which would not keep to them");
  }
  if ((!convex || options.debias) && model.outline.analysis) {
    return Invalid(
        "sparsity, support and debias choose among the coefficients of a basis, and %s have none",
        model.spec.priors.empty() ? "total variation and shift-invariant wavelets"
                                  : "these priors");
  }
  if (options.reweight > 0 && std::ranges::any_of(model.terms, [](const Term& term) {
        return term.function->groups() == nullptr;
      })) {
    return Invalid("`reweight` needs priors that are sums over their coefficients");
  }
  if (convex) return absl::OkStatus();
  if (!options.side.weights.values.empty() || options.side.nonnegative || options.reweight > 0) {
    return Invalid(
        "weights, nonnegative and reweight belong to l1 fits, and do not go with sparsity or "
        "support");
  }
  if (few != nullptr && few->method == SparseMethod::kProny &&
      !options.side.sample_weights.values.empty()) {
    return Invalid(
        "`sample_weights` does not go with Prony's method, which needs every sample of a run "
        "alike");
  }
  return few != nullptr ? CheckTerms(model, count, *few)
                        : CheckIndices(support->entries, model.dictionary->domain().size);
}

absl::Status CheckLimits(const RecoverOptions& options) {
  const double tolerance = options.tolerance.value_or(0.5);
  if (std::isnan(tolerance) || tolerance <= 0 || tolerance >= 1) {
    return Invalid("tolerance is %g, but it must lie between 0 and 1", tolerance);
  }
  if (options.max_iterations < 1)
    return Invalid("max_iterations is %d, but it must be at least 1", options.max_iterations);
  if (options.time_limit <= absl::ZeroDuration()) {
    return Invalid("time_limit is %s, but it must be positive",
                   absl::FormatDuration(options.time_limit));
  }
  if (options.reweight < 0 || options.reweight > kMostReweighting) {
    return Invalid("reweight is %d, but it must be from 0 to %d", options.reweight,
                   kMostReweighting);
  }
  return absl::OkStatus();
}

absl::Status CheckStart(const Model& model, Index count, const Fit& fit,
                        std::span<const double> start) {
  if (start.empty()) return absl::OkStatus();
  const Space signal = model.outline.signal;
  if (!IsConvex(fit))
    return Invalid(
        "`start` belongs to the convex fits, and does not go with `sparsity` or `support`");
  if (std::ssize(start) != count * signal.reals()) {
    return Invalid("`start` has %d entries, but the answer has %d",
                   std::ssize(start) / Width(signal.field), count * signal.size);
  }
  return CheckFinite("start", start, {count * signal.size}, signal.field);
}

}  // namespace

absl::Status CheckMeasurements(const Model& model, std::span<const double> measurements,
                               Index count, std::span<const double> sample_weights) {
  const Field field = model.spec.data_field;
  const Index rows = model.sensing->range().size;
  if (count < 1)
    return Invalid("joint sparsity needs at least one signal, but there are %d", count);
  if (std::ssize(measurements) % count != 0 ||
      std::ssize(measurements) / count != rows * Width(field)) {
    return Invalid("measurements has %d entries, but the operator has %d rows",
                   std::ssize(measurements) / Width(field) / count, rows);
  }
  // A measurement of weight zero may be missing, which people write as NaN.
  Buffer<double> kept;
  if (std::ssize(sample_weights) == rows) {
    kept.assign(measurements.begin(), measurements.end());
    for (Index i = 0; i < std::ssize(kept); ++i)
      kept[i] = sample_weights[i / Width(field) % rows] == 0 ? 0 : kept[i];
    measurements = kept;
  }
  return CheckFinite("measurements", measurements, count == 1 ? Shape{rows} : Shape{count, rows},
                     field);
}

absl::Status CheckSettings(const Model& model, Index count, const Fit& fit,
                           const RecoverOptions& options) {
  absl::Status status = CheckFit(model, fit);
  status.Update(CheckNonConvex(model, count, fit, options));
  status.Update(CheckLimits(options));
  status.Update(CheckSideConditions(model, count, options.side));
  status.Update(CheckStart(model, count, fit, options.start.values));
  return status;
}

}  // namespace lacuna
