#include "core/recover/checks.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <variant>

#include "absl/strings/str_format.h"
#include "core/model/validation.h"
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
  const bool convex = few == nullptr && support == nullptr;
  if (model.analysis && (!convex || options.debias)) {
    return Invalid(
        "sparsity, support and debias choose among the coefficients of a basis, and total "
        "variation and shift-invariant wavelets have none");
  }
  if (convex) return absl::OkStatus();
  if (!options.weights.values.empty() || options.nonnegative || options.reweight > 0) {
    return Invalid(
        "weights, nonnegative and reweight belong to l1 fits, and do not go with sparsity or "
        "support");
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

absl::Status CheckWeights(const Model& model, std::span<const double> weights) {
  if (weights.empty()) return absl::OkStatus();
  const Index entries = model.analysis
                            ? model.analysis->transform->range().size / model.analysis->group
                            : model.dictionary->domain().size;
  if (std::ssize(weights) != entries) {
    return Invalid("weights has %d entries, but the sparsity model has %d to weigh", weights.size(),
                   entries);
  }
  for (Index j = 0; j < entries; ++j) {
    if (std::isnan(weights[j]) || weights[j] < 0) {
      return Invalid("weights[%d] is %g, but a weight must be zero, positive or infinite", j,
                     weights[j]);
    }
    if (model.analysis && !std::isnormal(weights[j])) {
      return Invalid(
          "weights[%d] is %g, but with total variation or shift-invariant wavelets a weight must "
          "be positive and finite",
          j, weights[j]);
    }
  }
  return absl::OkStatus();
}

absl::Status CheckNonnegative(const Model& model, Index count) {
  if (model.analysis) {
    return Invalid(
        "nonnegative constrains the coefficients of a basis, and total variation and "
        "shift-invariant wavelets have none");
  }
  if (model.dictionary->domain().field == Field::kComplex) {
    return Invalid(
        "nonnegative constrains the coefficients, but these are complex and have no sign");
  }
  if (count > 1) return Invalid("nonnegative cannot be combined with joint sparsity");
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckMeasurements(const Model& model, std::span<const double> measurements,
                               Index count) {
  const Field field = model.spec.data_field;
  const Index rows = model.sensing->range().size;
  if (count < 1)
    return Invalid("joint sparsity needs at least one signal, but there are %d", count);
  if (std::ssize(measurements) % count != 0 ||
      std::ssize(measurements) / count != rows * Width(field)) {
    return Invalid("measurements has %d entries, but the operator has %d rows",
                   std::ssize(measurements) / Width(field) / count, rows);
  }
  return CheckFinite("measurements", measurements, count == 1 ? Shape{rows} : Shape{count, rows},
                     field);
}

absl::Status CheckSettings(const Model& model, Index count, const Fit& fit,
                           const RecoverOptions& options) {
  absl::Status status = CheckFit(model, fit);
  status.Update(CheckNonConvex(model, count, fit, options));
  status.Update(CheckLimits(options));
  status.Update(CheckWeights(model, options.weights.values));
  if (options.nonnegative) status.Update(CheckNonnegative(model, count));
  return status;
}

}  // namespace lacuna
