#include "core/recover/splitting/standard_form.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>

#include "core/functions/group_norm.h"
#include "core/linalg/vectors.h"
#include "core/operators/algebra/forwarding.h"
#include "core/operators/algebra/projection.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/sizes.h"

namespace lacuna {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Probed norms are rough, so columns within this ratio of each other are taken as equal.
constexpr double kEvenColumns = 64;

// Projecting costs a pass over the free directions' measurements with every product. That is
// affordable for a few directions, or where they are short.
constexpr Index kFewDirections = 32;
constexpr double kShortDirections = 1 << 20;

// Of the values that are not zero. It only sets a scale, so a sample of them will do.
double Median(std::span<const double> all) {
  constexpr Index kSample = 1 << 10;
  std::vector<double> values;
  for (Index step = std::ssize(all) / kSample | 1; values.empty() && step > 0;
       step = step > 1 ? 1 : 0) {
    for (Index j = 0; j < std::ssize(all); j += step) {
      if (all[j] != 0) values.push_back(all[j]);
    }
  }
  if (values.empty()) return 1;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

}  // namespace

StandardForm::StandardForm(const Problem& original, const FreeDirections& free,
                           Workspace& workspace)
    : original_(original),
      workspace_(workspace),
      unknowns_(original.unknowns()),
      free_(free),
      problem_(original) {
  problem_.factored_op = nullptr;
  y_.assign(problem_.y.begin(), problem_.y.end());
  ProjectOutFreeDirections();
  data_scale_ = PowerOfTwoNear(SafeNorm(y_));
  SetScaled(1 / data_scale_, y_, y_);
  problem_.y = y_;

  const Groups entries{Width(problem_.op->domain().field)};
  const Groups* groups = problem_.terms.empty() ? &entries : problem_.own_groups();
  if (groups != nullptr) {
    ScaleEachColumn(*groups);
  } else {
    ScaleAllColumns();
  }
  ScaleBounds();
  problem_.ample_residual /= data_scale_;
  FollowFit();
}

void StandardForm::FollowFit() {
  problem_.misfit = original_.misfit;
  problem_.misfit.epsilon /= data_scale_;
  problem_.misfit.lambda *= weight_scale_ / data_scale_;
  problem_.tolerance = original_.tolerance;
}

void StandardForm::ProjectOutFreeDirections() {
  const PivotedQr* factors = free_.open_factors();
  projects_ = factors != nullptr && (factors->rank() <= kFewDirections ||
                                     1.0 * factors->rank() * factors->rows() <= kShortDirections);
  if (!projects_) return;
  free_.RemoveOpen(y_);
  Buffer<double> directions(factors->rank() * factors->rows(), 0.0);
  for (Index k = 0; k < factors->rank(); ++k) {
    const std::span<double> direction =
        std::span(directions).subspan(k * factors->rows(), factors->rows());
    direction[k] = 1;
    factors->RotateBack(direction);
  }
  problem_.op = ProjectAway(problem_.op, SharedValues::Adopt(std::move(directions)), workspace_);
}

// Of the projected operator, with 0 for a column that is zero but for rounding.
std::vector<double> StandardForm::ColumnNorms(bool& probed) const {
  const LinearOperator& whole = *original_.op;
  const LinearOperator& op = *problem_.op;
  probed = op.sizes() == nullptr;
  std::vector<double> norms = probed ? ProbeColumnNorms(op, workspace_) : op.sizes()->columns;
  const bool exact = whole.traits().exact_entries;
  const std::vector<double> before = !projects_ || !probed      ? norms
                                     : whole.sizes() != nullptr ? whole.sizes()->columns
                                     : exact ? ProbeColumnNorms(whole, workspace_)
                                             : norms;
  for (Index j = 0; j < std::ssize(norms); ++j) {
    if (norms[j] <= kDustLevel * (exact ? before[j] : free_.reach()) || !std::isnormal(norms[j]))
      norms[j] = 0;
  }
  return norms;
}

// A column that is projected out, or held at zero, becomes a column of zeros at an ordinary weight.
void StandardForm::TakeOutColumns(const Groups& groups) {
  const Index count = unknowns_ / groups.width;
  for (Index k = 0; projects_ && k < free_.count(); ++k) {
    if (free_.is_open(k)) column_scales_[free_.reals()[k] / groups.width] = 0;
  }
  for (Index j = 0; original_.bounds && j < count; ++j) {
    bool held = true;
    for (Index i = j * groups.width; i < (j + 1) * groups.width; ++i)
      held = held && original_.bounds->lower(i) == 0 && original_.bounds->upper(i) == 0;
    if (held) column_scales_[j] = 0;
  }
}

void StandardForm::ScaleEachColumn(const Groups& groups) {
  const Index count = unknowns_ / groups.width;
  const Index per_group = problem_.op->domain().size / count;
  const bool takes_out = projects_ || (original_.bounds && !original_.bounds->is_uniform());
  if (original_.op->traits().orthonormal_rows && !takes_out && groups.weights.empty()) {
    ScaleAllColumns();
    return;
  }

  column_scales_.assign(count, 1 / PowerOfTwoNear(free_.reach()));
  if (!original_.op->traits().orthonormal_rows) {
    bool probed = false;
    const std::vector<double> of_entries = ColumnNorms(probed);
    std::vector<double> norms(count);
    for (Index j = 0; j < count; ++j)
      norms[j] = per_group == 1
                     ? of_entries[j]
                     : SafeNorm(std::span(of_entries).subspan(j * per_group, per_group)) /
                           std::sqrt(per_group);
    const bool even = probed && Spread(norms) <= kEvenColumns;
    column_scales_ = even ? std::vector(count, 1 / PowerOfTwoNear(Median(norms)))
                          : UnitScales(norms, /*exact_entries=*/true);
    has_unit_columns_ = !probed;
    if (projects_ && probed && Median(norms) * kMildCancellation < free_.reach())
      problem_.op = InDouble(problem_.op);
  }

  if (takes_out) TakeOutColumns(groups);
  std::vector<double> of_entries(problem_.op->domain().size, 1.0);
  ScaleEntries(of_entries, column_scales_, of_entries);
  problem_.op = ScaleColumns(problem_.op, std::move(of_entries));
  if (problem_.terms.empty()) return;

  moves_weights_ = true;
  std::vector<double> weights = column_scales_;
  for (Index j = 0; j < count; ++j)
    weights[j] *= original_.terms[0].weight * groups.weight(j, count);
  weight_scale_ = PowerOfTwoNear(Median(weights));
  Buffer<double> scaled(count);
  for (Index j = 0; j < count; ++j)
    scaled[j] = column_scales_[j] == 0 ? 1 : weights[j] / weight_scale_;
  problem_.terms = {
      {nullptr, MakeGroupNorm(count, groups.width, SharedValues::Adopt(std::move(scaled)))}};
}

void StandardForm::ScaleAllColumns() {
  const double scale = 1 / PowerOfTwoNear(free_.reach());
  column_scales_ = {scale};
  if (projects_ && !original_.op->traits().orthonormal_rows && problem_.op->sizes() == nullptr &&
      free_.open_factors()->rank() > 0) {
    // A free direction may be measured far more strongly than the rest, as by rows of 0 and 1.
    if (Reach(*problem_.op, workspace_) * kMildCancellation < free_.reach())
      problem_.op = InDouble(problem_.op);
  }
  if (scale != 1)
    problem_.op = ScaleColumns(problem_.op, std::vector(problem_.op->domain().size, scale));
  double heaviest = 0;
  for (const Term& term : problem_.terms) {
    const Groups* groups = term.function->groups();
    const bool each =
        groups != nullptr && std::ssize(groups->weights) == term.reals(unknowns_) / groups->width;
    heaviest = std::max(heaviest, term.weight * (each ? Median(groups->weights) : 1));
  }
  if (heaviest == 0) return;
  for (Term& term : problem_.terms) term.weight /= heaviest;
  weight_scale_ = heaviest * scale;
}

void StandardForm::ScaleBounds() {
  const BoundsPtr bounds = std::exchange(problem_.bounds, nullptr);
  if (!bounds) return;
  const Index count = bounds->is_uniform() && column_scales_.size() == 1 ? 1 : unknowns_;
  Buffer<double> lower(count, -kInfinity);
  Buffer<double> upper(count, kInfinity);
  std::optional<Index> first;
  bool uniform = true;
  for (Index i = 0; i < count; ++i) {
    if (column_scale(i) == 0) continue;
    lower[i] = bounds->lower(i) / data_scale_ / column_scale(i);
    upper[i] = bounds->upper(i) / data_scale_ / column_scale(i);
    first = first.value_or(i);
    uniform = uniform && lower[i] == lower[*first] && upper[i] == upper[*first];
  }
  if (!first || (uniform && bounds->is_open(*first))) return;
  if (uniform && lower[*first] <= 0 &&
      upper[*first] >= 0) {  // The columns taken out can share these.
    lower = {lower[*first]};
    upper = {upper[*first]};
  }
  problem_.bounds = std::make_shared<Bounds>(std::move(lower), std::move(upper));
}

Buffer<double> StandardForm::Original(Buffer<double> x) const {
  // A real at a bound stays exactly there, whatever the rounding of the scales.
  for (Index i = 0; problem_.bounds && !problem_.bounds->is_cone() && i < unknowns_; ++i) {
    if (column_scale(i) == 0) continue;
    if (x[i] <= problem_.bounds->lower(i)) x[i] = -kInfinity;
    if (x[i] >= problem_.bounds->upper(i)) x[i] = kInfinity;
  }
  if (column_scales_.size() > 1) ScaleEntries(x, column_scales_, x);
  const double factor = data_scale_ * (column_scales_.size() > 1 ? 1 : column_scales_[0]);
  if (factor != 1) SetScaled(factor, x, x);
  Clip(original_, x);
  if (!projects_) return x;
  Buffer<double> residual(y_.size());
  original_.op->Residual(x, original_.y, residual, workspace_);
  AddScaled(1, free_.RemoveOpen(residual), x);
  return x;
}

Iterate StandardForm::Original(Iterate iterate) const {
  iterate.x = Original(std::move(iterate.x));
  if (iterate.h.empty()) return iterate;
  SetScaled(weight_scale_, iterate.h, iterate.h);
  const auto unscale = [this](Buffer<double>& multiplier, double factor) {
    for (Index i = 0; i < std::ssize(multiplier); ++i)
      multiplier[i] = column_scale(i) == 0 ? 0 : factor * multiplier[i] / column_scale(i);
  };
  unscale(iterate.multipliers.s, weight_scale_);
  if (moves_weights_ && !iterate.multipliers.p.empty())
    unscale(iterate.multipliers.p[0], weight_scale_ / original_.terms[0].weight);
  return iterate;
}

Estimate StandardForm::Original(Estimate estimate) const {
  estimate.objective *= data_scale_ * weight_scale_;
  estimate.residual_norm *= data_scale_;
  return estimate;
}

Iterate StandardForm::Standard(Iterate iterate) const {
  if (projects_ && !free_.are_entries()) {  // A large free part would only cost precision.
    Buffer<double> along(free_.count());
    Buffer<double> free_part(unknowns_);
    free_.basis().ApplyAdjoint(iterate.x, along, workspace_);
    free_.basis().Apply(along, free_part, workspace_);
    AddScaled(-1, free_part, iterate.x);
  }
  for (Index i = 0; i < unknowns_; ++i)
    iterate.x[i] = column_scale(i) == 0 ? 0 : iterate.x[i] / data_scale_ / column_scale(i);
  SetScaled(1 / weight_scale_, iterate.h, iterate.h);
  iterate.multipliers.s.clear();
  if (moves_weights_) iterate.multipliers.p.clear();
  return iterate;
}

}  // namespace lacuna
