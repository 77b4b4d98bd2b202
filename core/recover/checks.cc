#include "core/recover/checks.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <variant>

#include "absl/strings/str_format.h"
#include "core/linalg/validation.h"
#include "core/recover/greedy/methods.h"
#include "core/recover/paths/folds.h"
#include "core/recover/proof/least_squares.h"

namespace lacuna {
namespace {

constexpr int kMostReweighting = 100;

template <typename... Values>
absl::Status Invalid(const absl::FormatSpec<Values...>& format, const Values&... values) {
  return absl::InvalidArgumentError(absl::StrFormat(format, values...));
}

template <typename Fits>
absl::Status CheckRadius(const Fits& fit) {
  const auto* radius = std::get_if<RadiusFit>(&fit);
  if (radius != nullptr && (radius->epsilon < 0 || !std::isfinite(radius->epsilon))) {
    return Invalid("epsilon is %g, but it must be finite and not negative", radius->epsilon);
  }
  const auto* noise = std::get_if<NoiseFit>(&fit);
  if (noise != nullptr && (noise->sigma < 0 || !std::isfinite(noise->sigma))) {
    return Invalid("noise_sigma is %g, but it must be finite and not negative", noise->sigma);
  }
  return absl::OkStatus();
}

absl::Status CheckPenalties(const char* name, std::span<const double> values,
                            const RecoverOptions& options) {
  for (const double lambda : values) {
    if (lambda < 0 || !std::isfinite(lambda))
      return Invalid("%s is %g, but it must be finite and not negative", name, lambda);
    if (lambda == 0 && (options.debias || options.reweight > 0))
      return Invalid(
          "%s is 0, which is least squares and leaves nothing for `debias` or `reweight` to do",
          name);
  }
  return absl::OkStatus();
}

absl::Status CheckPenalties(const PenaltyList& list, Index least, const RecoverOptions& options) {
  if (list.size() < least || list.size() > kMostPenalties)
    return Invalid("`lambdas` asks for %d penalties, but there must be from 1 to %d", list.size(),
                   kMostPenalties);
  return CheckPenalties("one of `lambdas`", list.values, options);
}

absl::Status CheckFit(const Model& model, const Fit& fit, const RecoverOptions& options) {
  if (options.side.ridge != 0 && !IsPenalised(fit))
    return Invalid("`ridge` belongs to the penalised fits, so it needs `lambda` or `lambdas`");
  if (const auto* lasso = std::get_if<PenalisedFit>(&fit))
    return CheckPenalties("lambda", {&lasso->lambda, 1}, options);
  if (const auto* path = std::get_if<PathFit>(&fit))
    return CheckPenalties(path->penalties, 1, options);
  if (const auto* few = std::get_if<SparsityFit>(&fit)) return CheckRadius(few->within);
  const auto* validated = std::get_if<CrossValidatedFit>(&fit);
  if (validated == nullptr) return CheckRadius(fit);
  absl::Status status = CheckPenalties(validated->candidates, 0, options);
  status.Update(CheckFolds(model, *validated, options.side));
  return status;
}

absl::Status CheckTerms(const Model& model, Index count, const SparsityFit& fit) {
  const Space domain = model.dictionary->domain();
  const Index most = std::min(
      domain.size, std::max<Index>(1, model.sensing->range().reals() / Width(domain.field)));
  const bool exhaustive = fit.method == SparseMethod::kExhaustive;
  const bool has_radius = !std::holds_alternative<ExactFit>(fit.within);
  if (has_radius && !exhaustive && fit.method != SparseMethod::kAutomatic &&
      fit.method != SparseMethod::kMatchingPursuit)
    return Invalid(
        "only the methods omp and exhaustive add terms one at a time, and so can stop at `epsilon` "
        "or `noise_sigma`");
  if (fit.raw_correlations && fit.method != SparseMethod::kAutomatic &&
      fit.method != SparseMethod::kMatchingPursuit)
    return Invalid("`raw_correlations` belongs to the method omp");
  if (fit.terms < (exhaustive || has_radius ? 0 : 1) || fit.terms > most) {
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
  if (!options.side.groups.values.empty() && (!convex || options.debias || options.reweight > 0))
    return Invalid("`groups` does not go with `sparsity`, `support`, `debias` or `reweight`");
  if (convex) return absl::OkStatus();
  if (few != nullptr && few->method == SparseMethod::kProny &&
      (options.side.intercept || options.side.standardize))
    return Invalid("`intercept` and `standardize` do not go with Prony's method");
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
  absl::Status status = CheckFit(model, fit, options);
  status.Update(CheckNonConvex(model, count, fit, options));
  status.Update(CheckLimits(options));
  status.Update(CheckSideConditions(model, count, options.side));
  status.Update(CheckStart(model, count, fit, options.start.values));
  return status;
}

}  // namespace lacuna
