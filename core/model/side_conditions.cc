#include "core/model/side_conditions.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/linalg/validation.h"
#include "core/operators/sizes.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

absl::Status CheckWeights(const Model& model, std::span<const double> weights) {
  if (weights.empty()) return absl::OkStatus();
  const Term& term = model.terms[0];
  if (model.terms.size() > 1 || term.function->groups() == nullptr) {
    return Invalid(
        "`weights` needs a single prior that is a sum over its coefficients; give each prior its "
        "own weight instead");
  }
  const Index entries = term.blocks(model.outline.unknown.reals());
  if (std::ssize(weights) != entries) {
    return Invalid("weights has ", weights.size(), " entries, but the sparsity model has ", entries,
                   " to weigh");
  }
  if (model.spec.bounded && model.spec.basis.kind == BasisKind::kFourier) {
    return Invalid("`weights` in the Fourier basis does not go with `lower` or `upper`");
  }
  const bool unitary = !term.transform || (term.transform->traits().orthonormal_rows &&
                                           term.transform->traits().orthonormal_columns);
  for (Index j = 0; j < entries; ++j) {
    if (std::isnan(weights[j]) || weights[j] < 0) {
      return Invalid("weights[", j, "] is ", weights[j],
                     ", but a weight must be zero, positive or infinite");
    }
    if (!unitary && !std::isnormal(weights[j])) {
      return Invalid("weights[", j, "] is ", weights[j],
                     ", but with total variation or shift-invariant wavelets a weight must be "
                     "positive and finite");
    }
    if (term.transform && std::isinf(weights[j])) {
      return Invalid("weights[", j,
                     "] is infinite, but a coefficient in a basis cannot be held at zero while "
                     "`lower` or `upper` bounds the signal");
    }
  }
  return absl::OkStatus();
}

absl::Status CheckNonnegative(const Model& model, Index count) {
  if (model.outline.analysis && (model.spec.bounded || !model.spec.priors.empty())) {
    return Invalid(
        "`nonnegative` constrains the coefficients of a basis, and does not go with these priors "
        "or bounds; for a non-negative signal, set `lower` to 0");
  }
  if (model.outline.analysis) {
    return Invalid(
        "nonnegative constrains the coefficients of a basis, and total variation and "
        "shift-invariant wavelets have none; for a non-negative signal, set `lower` to 0");
  }
  if (model.dictionary->domain().field == Field::kComplex) {
    return Invalid(
        "nonnegative constrains the coefficients, but these are complex and have no sign");
  }
  if (count > 1) return Invalid("nonnegative cannot be combined with joint sparsity");
  return absl::OkStatus();
}

absl::Status CheckBounds(const Model& model, const SideConditions& side) {
  const Index size = model.outline.signal.size;
  for (const auto& [name, bound] :
       {std::pair("lower", &side.lower), std::pair("upper", &side.upper)}) {
    if (bound->values.size() > 1 && std::ssize(bound->values) != size) {
      return Invalid("`", name, "` has ", bound->values.size(), " entries, but must have one, or ",
                     size, " as the signal has");
    }
  }
  const bool holds = !side.weights.values.empty() && !model.terms[0].transform;
  for (Index i = 0; i < size; ++i) {
    const double lower = BoundAt(side.lower, i, -kInfinity);
    const double upper = BoundAt(side.upper, i, kInfinity);
    if (!(lower <= upper) || lower == kInfinity || upper == -kInfinity) {
      return Invalid("`lower` is ", lower, " and `upper` is ", upper, " at entry ", i,
                     ", and no number lies between them");
    }
    if (side.nonnegative && upper < 0)
      return Invalid("`upper` is ", upper, " at entry ", i, ", but `nonnegative` is set");
    if (holds && std::isinf(side.weights.values[i]) && (lower > 0 || upper < 0)) {
      return Invalid(
          "weights[", i,
          "] is infinite and holds that entry at 0, which `lower` and `upper` do not allow");
    }
  }
  return absl::OkStatus();
}

absl::Status CheckSampleWeights(const Model& model, std::span<const double> weights) {
  if (weights.empty()) return absl::OkStatus();
  if (std::ssize(weights) != model.outline.measurements.size) {
    return Invalid("`sample_weights` has ", weights.size(), " entries, but the operator has ",
                   model.outline.measurements.size, " rows");
  }
  for (Index i = 0; i < std::ssize(weights); ++i) {
    if (!std::isfinite(weights[i]) || weights[i] < 0) {
      return Invalid("`sample_weights` is ", weights[i], " at entry ", i,
                     ", but must be finite and not negative");
    }
  }
  if (std::ranges::max(weights) == 0)
    return Invalid("`sample_weights` is zero everywhere, so nothing is left to fit");
  return absl::OkStatus();
}

absl::Status CheckGroups(const Model& model, Index count, const SideConditions& side) {
  const std::span<const double> labels = side.groups.values;
  if (labels.empty()) return absl::OkStatus();
  const Term& term = model.terms[0];
  const Groups* own = term.function->groups();
  if (model.terms.size() > 1 || own == nullptr || !own->weights.empty())
    return Invalid("`groups` needs a single prior that is a plain sum over its coefficients");
  if (count > 1 || !side.weights.values.empty())
    return Invalid("`groups` does not go with `joint` or `weights`");
  const Index entries = term.blocks(model.outline.unknown.reals());
  if (std::ssize(labels) != entries)
    return Invalid("`groups` has ", labels.size(), " labels, but there are ", entries,
                   " coefficients");
  return CheckFinite("`groups`", labels, {entries}, Field::kReal);
}

absl::Status CheckRegression(const Model& model, const SideConditions& side) {
  if (side.ridge < 0 || (side.ridge != 0 && !std::isnormal(side.ridge)))
    return Invalid("`ridge` is ", side.ridge, ", but must be finite and not negative");
  if (!side.standardize) return absl::OkStatus();
  if (model.outline.analysis || model.synthesis) {
    return Invalid(
        "`standardize` scales each column by itself, so it needs the plain l1 norm of the signal, "
        "and no basis or other prior");
  }
  Workspace workspace;
  if (!HasCheapColumns(*model.dictionary, workspace))
    return Invalid(
        "`standardize` reads every column, so it needs a dense matrix or a real sparse one");
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckSideConditions(const Model& model, Index count, const SideConditions& side) {
  if (count > 1 && std::ranges::any_of(model.terms, [](const Term& term) {
        return term.function->groups() == nullptr;
      })) {
    return Invalid(
        "`joint` needs priors that are sums over their coefficients, which the signals could "
        "share");
  }
  LACUNA_RETURN_IF_ERROR(CheckWeights(model, side.weights.values));
  if (side.nonnegative) LACUNA_RETURN_IF_ERROR(CheckNonnegative(model, count));
  if (model.spec.bounded) LACUNA_RETURN_IF_ERROR(CheckBounds(model, side));
  LACUNA_RETURN_IF_ERROR(CheckGroups(model, count, side));
  LACUNA_RETURN_IF_ERROR(CheckRegression(model, side));
  return CheckSampleWeights(model, side.sample_weights.values);
}

}  // namespace lacuna
