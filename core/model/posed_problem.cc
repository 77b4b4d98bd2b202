#include "core/model/posed_problem.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>

#include "core/functions/group_norm.h"
#include "core/functions/labelled_norm.h"
#include "core/linalg/vectors.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/projection.h"
#include "core/operators/algebra/ridge.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/algebra/stacking.h"
#include "core/operators/sizes.h"

namespace lacuna {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Centring equal numbers leaves at most this share of them.
constexpr double kCentringError = 4 * std::numeric_limits<double>::epsilon();

}  // namespace

Model ForEachSignal(Model model, Index count) {
  for (Term& term : model.terms) {
    const Groups& groups = *term.function->groups();
    term.function = MakeGroupNorm(term.blocks(model.outline.unknown.reals()), groups.width * count,
                                  {.values = groups.weights, .owner = term.function});
    term.transform = ForEachOf(count, term.transform);
  }
  for (OperatorPtr* op : {&model.sensing, &model.synthesis, &model.dictionary, &model.blind})
    *op = ForEachOf(count, *op);
  return model;
}

PosedProblem::PosedProblem(const Observations& given, Workspace& workspace) : given_(given) {
  for (const double weight : given.side.sample_weights.values)
    row_factors_.push_back(std::sqrt(weight));
  problem_.terms = given.model.terms;
  problem_.blind = given.model.blind;
  problem_.exact_rows = given.single.sensing->traits().exact_entries;
  PoseOperator(given.side.ridge, workspace);
  PoseMeasurements();
  scale_ = PowerOfTwoNear(SafeNorm(y_));
  AddBounds(workspace);
  for (double& value : y_) value /= scale_;
  WeighTerm();
}

PosedProblem::PosedProblem(const PosedProblem& whole, const std::vector<bool>& held,
                           Workspace& workspace)
    : given_(whole.given_),

      row_factors_(whole.row_factors_),
      column_scales_(whole.column_scales_),
      scale_(whole.scale_),
      problem_(whole.problem_) {
  row_factors_.resize(held.size(), 1.0);
  for (Index row = 0; row < std::ssize(held); ++row) row_factors_[row] *= held[row] ? 0 : 1;
  PoseOperator(given_.side.ridge * total_weight() / whole.total_weight(), workspace);
  PoseMeasurements();
}

double PosedProblem::total_weight() const {
  return row_factors_.empty() ? given_.single.outline.measurements.size
                              : Dot(row_factors_, row_factors_);
}

Index PosedProblem::kept_rows() const {
  return given_.count *
         (given_.single.outline.measurements.size - std::ranges::count(row_factors_, 0.0));
}

// The second round removes what rounding left of a large mean.
std::vector<double> PosedProblem::RemoveMeans(std::span<double> rows) const {
  const Index width = row_reals();
  const double share = 1 / total_weight();
  std::vector<double> means(width, 0.0);
  for (int round = 0; round < 2; ++round) {
    std::vector<double> rest(width, 0.0);
    for (Index k = 0; k < width; ++k) {
      double sum = 0;
      for (Index row = 0; row < std::ssize(rows) / width; ++row)
        sum += weight(row) * share * rows[row * width + k];
      for (Index row = 0; row < std::ssize(rows) / width; ++row) rows[row * width + k] -= sum;
      rest[k] = sum;
    }
    AddScaled(1, rest, means);
  }
  return means;
}

void PosedProblem::Centre(std::span<double> rows) const {
  if (!given_.side.intercept) return;
  std::vector<double> inverses = row_factors_;
  for (double& factor : inverses) factor = factor > 0 ? 1 / factor : 0;
  ScaleEntries(rows, inverses, rows);
  RemoveMeans(rows);
  ScaleEntries(rows, row_factors_, rows);
}

// The measurements at the problem's scale, with zeros for those that the caller dropped.
Buffer<double> PosedProblem::Unweighted() const {
  Buffer<double> y(given_.model.sensing->range().reals(), 0.0);
  const std::span<const double> given = given_.measurements;
  const Index spread = std::ssize(y) / std::ssize(given);  // 2 from real to complex.
  for (Index i = 0; i < std::ssize(given); ++i) y[i * spread] = given[i] / scale_;
  const std::span<const double> weights = given_.side.sample_weights.values;
  for (Index row = 0; row < std::ssize(weights); ++row) {
    if (weights[row] == 0) std::fill_n(&y[row * row_reals()], row_reals(), 0.0);
  }
  return y;
}

// P W A, for one signal.
OperatorPtr PosedProblem::Weighed(OperatorPtr op, Workspace& workspace) const {
  if (!row_factors_.empty()) op = ScaleRows(op, row_factors_);
  if (!given_.side.intercept) return op;
  const Space range = op->range();
  const Index width = Width(range.field);
  const double total = total_weight();
  Buffer<double> constants(width * range.reals(), 0.0);
  for (Index i = 0; i < range.reals(); ++i)
    constants[i % width * range.reals() + i] = std::sqrt(weight(i / width) / total);
  return ProjectAway(op, SharedValues::Adopt(std::move(constants)), workspace);
}

void PosedProblem::Standardize(const LinearOperator& weighed, Workspace& workspace) {
  column_scales_ = ExactColumnNorms(weighed, workspace);
  const double root = std::sqrt(total_weight());
  for (double& scale : column_scales_) scale = std::isnormal(scale) ? root / scale : 0;
}

void PosedProblem::PoseOperator(double ridge, Workspace& workspace) {
  const Model& single = given_.single;
  const auto pose = [&](OperatorPtr op) {
    op = Weighed(std::move(op), workspace);
    if (given_.side.standardize && column_scales_.empty()) Standardize(*op, workspace);
    if (given_.side.standardize) op = ScaleColumns(op, column_scales_);
    if (ridge > 0) op = WithRidge(op, ridge);
    return given_.count > 1 ? ForEachOf(given_.count, op) : op;
  };
  problem_.op = pose(single.dictionary);
  if (single.synthesis && single.outline.is_explicit)
    problem_.factored_op = pose(Compose(single.sensing, single.synthesis));
}

void PosedProblem::PoseMeasurements() {
  y_ = Unweighted();
  if (given_.side.intercept) {
    const std::vector<double> means = RemoveMeans(y_);
    if (MaxNorm(y_, Field::kReal) <= kCentringError * MaxNorm(means, Field::kReal))
      std::ranges::fill(y_, 0.0);
  }
  ScaleEntries(y_, row_factors_, y_);
  y_.resize(problem_.equations(), 0.0);
  problem_.y = y_;
}

PosedProblem::Residual PosedProblem::ResidualAt(std::span<const double> x,
                                                Workspace& workspace) const {
  Buffer<double> unknown(x.begin(), x.end());
  ScaleEntries(unknown, column_scales_, unknown);
  Residual residual{Buffer<double>(given_.model.sensing->range().reals()), {}};
  given_.model.dictionary->Residual(unknown, Unweighted(), residual.values, workspace);
  if (given_.side.intercept) residual.intercepts = RemoveMeans(residual.values);
  return residual;
}

// Non-negativity and infinite weights are bounds too, on the unknown.
void PosedProblem::AddBounds(Workspace& workspace) {
  const SideConditions& side = given_.side;
  const Index count = given_.count;
  const std::span<const double> weights = side.weights.values;
  const bool holds = std::ranges::count(weights, kInfinity) > 0;
  const bool each =
      holds || side.standardize || side.lower.values.size() > 1 || side.upper.values.size() > 1;
  Buffer<double> lower(each ? problem_.unknowns() : 1);
  Buffer<double> upper(lower.size());
  bool any = false;
  for (Index i = 0; i < std::ssize(lower); ++i) {
    lower[i] =
        std::max(BoundAt(side.lower, i / count, -kInfinity), side.nonnegative ? 0 : -kInfinity);
    upper[i] = BoundAt(side.upper, i / count, kInfinity);
    if (holds && std::isinf(weights[i / problem_.terms[0].function->block()]))
      lower[i] = upper[i] = 0;
    if (side.standardize) {  // A column of no deviation is out of the fit, and costs nothing.
      const double scale = column_scales_[i / count / Width(problem_.op->domain().field)];
      for (double* bound : {&lower[i], &upper[i]})
        *bound = scale > 0 ? *bound / scale : std::isinf(*bound) ? *bound : 0;
    }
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

void PosedProblem::WeighTerm() {
  const std::span<const double> weights = given_.side.weights.values;
  Term& term = problem_.terms[0];
  if (!given_.side.groups.values.empty())
    term.function = MakeLabelledNorm(given_.side.groups.values, term.function->block());
  // The l1 fast paths take a term's own weight as part of each entry's.
  const bool folds = problem_.own_groups() != nullptr && term.weight != 1;
  if (weights.empty() && !folds) return;
  const Groups& groups = *term.function->groups();
  const Index count = term.blocks(problem_.unknowns());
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
