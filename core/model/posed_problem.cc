#include "core/model/posed_problem.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>

#include "core/functions/group_norm.h"
#include "core/linalg/vectors.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/algebra/stacking.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Entry i of a list that has one value for all, or none.
double BoundAt(const SharedValues& bound, Index i, double none) {
  return bound.values.empty() ? none : bound.values[bound.values.size() == 1 ? 0 : i];
}

Index GroupCount(const Term& term, Index unknowns) {
  return term.reals(unknowns) / term.function->block();
}

absl::Status CheckWeights(const Model& model, std::span<const double> weights) {
  if (weights.empty()) return absl::OkStatus();
  const Term& term = model.terms[0];
  if (model.terms.size() > 1 || term.function->groups() == nullptr) {
    return Invalid(
        "`weights` needs a single prior that is a sum over its coefficients; give each prior its "
        "own weight instead");
  }
  const Index entries = GroupCount(term, model.outline.unknown.reals());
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
  return CheckSampleWeights(model, side.sample_weights.values);
}

Model ForEachSignal(Model model, Index count) {
  for (Term& term : model.terms) {
    const Groups& groups = *term.function->groups();
    term.function =
        MakeGroupNorm(GroupCount(term, model.outline.unknown.reals()), groups.width * count,
                      {.values = groups.weights, .owner = term.function});
    term.transform = ForEachOf(count, term.transform);
  }
  for (OperatorPtr* op : {&model.sensing, &model.synthesis, &model.dictionary, &model.blind})
    *op = ForEachOf(count, *op);
  return model;
}

PosedProblem::PosedProblem(const Model& model, std::span<const double> measurements, Index count,
                           const SideConditions& side, Workspace& workspace)
    : y_(model.sensing->range().reals(), 0.0) {
  const Index spread = std::ssize(y_) / std::ssize(measurements);  // 2 from real to complex.
  for (Index i = 0; i < std::ssize(measurements); ++i) y_[i * spread] = measurements[i];
  problem_ = {.op = model.dictionary, .y = y_, .terms = model.terms, .blind = model.blind};
  if (model.synthesis && model.outline.is_explicit)
    problem_.factored_op = Compose(model.sensing, model.synthesis);
  WeighSamples(count, side.sample_weights.values);
  scale_ = PowerOfTwoNear(SafeNorm(y_));
  AddBounds(count, side, workspace);
  for (double& value : y_) value /= scale_;
  WeighTerm(side.weights.values);
}

Index PosedProblem::kept_rows() const {
  return problem_.op->range().size - std::ranges::count(row_factors_, 0.0);
}

void PosedProblem::WeighSamples(Index count, std::span<const double> sample_weights) {
  if (sample_weights.empty()) return;
  for (const double weight : sample_weights)
    row_factors_.insert(row_factors_.end(), count, std::sqrt(weight));
  const Index width = std::ssize(y_) / std::ssize(row_factors_);
  for (Index i = 0; i < std::ssize(y_); ++i)
    y_[i] = row_factors_[i / width] == 0 ? 0 : row_factors_[i / width] * y_[i];
  problem_.op = ScaleRows(problem_.op, row_factors_);
  if (problem_.factored_op) problem_.factored_op = ScaleRows(problem_.factored_op, row_factors_);
}

// Non-negativity and infinite weights are bounds too, on the unknown.
void PosedProblem::AddBounds(Index count, const SideConditions& side, Workspace& workspace) {
  const std::span<const double> weights = side.weights.values;
  const bool holds = std::ranges::count(weights, kInfinity) > 0;
  const bool each = holds || side.lower.values.size() > 1 || side.upper.values.size() > 1;
  Buffer<double> lower(each ? problem_.unknowns() : 1);
  Buffer<double> upper(lower.size());
  bool any = false;
  for (Index i = 0; i < std::ssize(lower); ++i) {
    lower[i] =
        std::max(BoundAt(side.lower, i / count, -kInfinity), side.nonnegative ? 0 : -kInfinity);
    upper[i] = BoundAt(side.upper, i / count, kInfinity);
    if (holds && std::isinf(weights[i / problem_.terms[0].function->block()]))
      lower[i] = upper[i] = 0;
    any = any || std::isfinite(lower[i]) || std::isfinite(upper[i]);
  }
  if (!any) return;

  if (SafeNorm(y_) == 0) {  // Then only the bounds give the problem a scale.
    Buffer<double> least(problem_.unknowns(), 0.0);
    Buffer<double> image(y_.size());
    Bounds(lower, upper).Prox(1, least, least, 0);
    problem_.op->Apply(least, image, workspace);
    scale_ = PowerOfTwoNear(SafeNorm(image));
  }
  for (Buffer<double>* bound : {&lower, &upper}) {
    for (double& value : *bound) value /= scale_;
  }
  problem_.bounds = std::make_shared<Bounds>(std::move(lower), std::move(upper));
}

void PosedProblem::WeighTerm(std::span<const double> weights) {
  Term& term = problem_.terms[0];
  // The l1 fast paths take a term's own weight as part of each entry's.
  const bool folds = problem_.own_groups() != nullptr && term.weight != 1;
  if (weights.empty() && !folds) return;
  const Groups& groups = *term.function->groups();
  const Index count = GroupCount(term, problem_.unknowns());
  Buffer<double> combined(count);
  for (Index j = 0; j < count; ++j) {
    const double given = weights.empty() || std::isinf(weights[j]) ? 1 : weights[j];
    combined[j] = given * groups.weight(j, count) * (folds ? term.weight : 1);
  }
  term = {term.transform,
          MakeGroupNorm(count, groups.width, SharedValues::Adopt(std::move(combined))),
          folds ? 1 : term.weight};
}

}  // namespace lacuna
