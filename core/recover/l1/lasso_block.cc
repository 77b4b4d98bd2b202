#include "core/recover/l1/lasso_block.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/recover/l1/sign_newton.h"

namespace lacuna {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// What a coordinate's own arithmetic costs, beside an entry of a dense column.
constexpr double kCoordinateWork = 100;

// The largest of u v - threshold |v| over the allowed v, where u is within reach of the open sides.
double Conjugate(const Coordinate& coordinate, double u) {
  double most = coordinate.lower <= 0 && coordinate.upper >= 0 ? 0 : -kInfinity;
  for (const double v : {coordinate.lower, coordinate.upper}) {
    if (std::isfinite(v)) most = std::max(most, u * v - coordinate.threshold * std::abs(v));
  }
  return most;
}

}  // namespace

// The dual point is the residual, shrunk until no correlation exceeds its threshold on an open
// side.
Estimate AssessLasso(std::span<const Coordinate> coordinates, std::span<const double> x,
                     std::span<const double> correlations, double squared_residual) {
  double shrink = 1;
  for (Index j = 0; j < std::ssize(x); ++j) {
    const Coordinate& each = coordinates[j];
    if (each.threshold > 0 && shrink * std::abs(correlations[j]) > each.threshold &&
        std::isinf(correlations[j] < 0 ? each.lower : each.upper))
      shrink = each.threshold / std::abs(correlations[j]);
  }
  double objective = squared_residual / 2;
  double gap = std::pow(1 - shrink, 2) * objective;
  for (Index j = 0; j < std::ssize(x); ++j) {
    const double cost = coordinates[j].threshold * std::abs(x[j]);
    objective += cost;
    gap += std::abs(cost + Conjugate(coordinates[j], shrink * correlations[j]) -
                    shrink * correlations[j] * x[j]);
  }
  return {.objective = objective,
          .gap = gap < objective ? gap / objective : 1,
          .residual_norm = std::sqrt(squared_residual)};
}

LassoBlock::LassoBlock(std::unique_ptr<BlockResidual> residual, std::vector<Coordinate> coordinates,
                       std::vector<double> x)
    : residual_(std::move(residual)),
      coordinates_(std::move(coordinates)),
      x_(std::move(x)),
      history_{x_} {}

double LassoBlock::Objective() const {
  double objective = residual_->SquaredNorm() / 2;
  for (Index j = 0; j < std::ssize(x_); ++j)
    objective += coordinates_[j].threshold * std::abs(x_[j]);
  return objective;
}

std::vector<double> LassoBlock::Correlations() const {
  std::vector<double> correlations(x_.size());
  for (Index j = 0; j < std::ssize(x_); ++j) correlations[j] = residual_->Correlation(j);
  return correlations;
}

Estimate LassoBlock::Assess() const {
  return AssessLasso(coordinates_, x_, Correlations(), residual_->SquaredNorm());
}

void LassoBlock::Sweep() {
  for (Index j = 0; j < std::ssize(x_); ++j) {
    const Coordinate& coordinate = coordinates_[j];
    const double curvature = residual_->curvature(j);
    const double inverse = curvature > 0 ? 1 / curvature : 0;
    const double pull = residual_->Correlation(j) + curvature * x_[j];
    const double best =
        (pull - std::clamp(pull, -coordinate.threshold, coordinate.threshold)) * inverse;
    const double next = std::clamp(best, coordinate.lower, coordinate.upper);
    if (next != x_[j]) residual_->Move(j, next - std::exchange(x_[j], next));
  }
  history_.push_back(x_);
}

double LassoBlock::SweepWork() const {
  return residual_->ProductWork() + kCoordinateWork * x_.size();
}

void LassoBlock::TakeIfBetter(std::vector<double> x) {
  // Near the optimum, a gain in the gap is far below the rounding of the objective.
  constexpr double kRounding = 1e-13;
  const double objective = Objective();
  Buffer<double> state = residual_->state();
  for (Index j = 0; j < std::ssize(x); ++j) {
    x[j] = std::clamp(x[j], coordinates_[j].lower, coordinates_[j].upper);
    if (x[j] != x_[j]) residual_->Move(j, x[j] - x_[j]);
  }
  x_.swap(x);
  if (!(Objective() <= (1 + kRounding) * objective)) {
    x_.swap(x);
    residual_->state().swap(state);
  }
  history_ = {x_};
}

// Anderson's weights sum to 1 and make the combination of the last changes shortest.
void LassoBlock::Extrapolate() {
  const Index count = std::ssize(history_) - 1;
  std::vector<std::vector<double>> changes(history_.begin() + 1, history_.end());
  for (Index i = 0; i < count; ++i) AddScaled(-1, history_[i], changes[i]);
  Buffer<double> gram(count * count);
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j <= i; ++j) gram[i * count + j] = Dot(changes[i], changes[j]);
  }
  std::vector<FreeEntry> weights(count, {.slope = 1, .lower = -kInfinity, .upper = kInfinity});
  DescendWithinSigns(std::move(gram), weights, [](double) { return true; });
  double total = 0;
  for (const FreeEntry& weight : weights) total += weight.value;
  if (!std::isnormal(total)) {
    history_ = {x_};
    return;
  }
  std::vector<double> x(x_.size(), 0.0);
  for (Index i = 0; i < count; ++i) AddScaled(weights[i].value / total, history_[i + 1], x);
  for (Index j = 0; j < std::ssize(x); ++j) x[j] = x[j] * x_[j] > 0 ? x[j] : 0;  // Keeps the signs.
  TakeIfBetter(std::move(x));
}

std::vector<Index> LassoBlock::FreeEntries() const {
  std::vector<Index> entries;
  for (Index j = 0; j < std::ssize(x_); ++j) {
    if (x_[j] != 0 && x_[j] > coordinates_[j].lower && x_[j] < coordinates_[j].upper &&
        residual_->curvature(j) > 0)
      entries.push_back(j);
  }
  return entries;
}

double LassoBlock::NewtonWork() const {
  const auto count = static_cast<double>(FreeEntries().size());
  if (count == 0 || count > kMostNewtonEntries) return kInfinity;
  return count * count * (count / 6 + residual_->GramWork() / 2 + kCoordinateWork / 4);
}

double LassoBlock::Newton(Monitor& monitor) {
  // Entries may go on leaving until this has cost so many times the estimate, or a few
  // milliseconds.
  constexpr double kMostOverrun = 4;
  constexpr double kCheap = 1e7;
  const double estimate = NewtonWork();
  const std::vector<Index> entries = FreeEntries();
  std::vector<FreeEntry> free;
  for (const Index j : entries) {
    const Coordinate& coordinate = coordinates_[j];
    const bool kinked = coordinate.threshold > 0;
    free.push_back(
        {.value = x_[j],
         .slope = residual_->Correlation(j) - std::copysign(coordinate.threshold, x_[j]),
         .lower = kinked && x_[j] > 0 ? std::max(coordinate.lower, 0.0) : coordinate.lower,
         .upper = kinked && x_[j] < 0 ? std::min(coordinate.upper, 0.0) : coordinate.upper});
  }
  double work = 0;
  DescendWithinSigns(residual_->Gram(entries), free, [&](double more) {
    work += more;
    return work < kCheap || (work < kMostOverrun * estimate + kCheap && !monitor.Interrupted());
  });
  std::vector<double> x = x_;
  for (Index i = 0; i < std::ssize(entries); ++i) x[entries[i]] = free[i].value;
  TakeIfBetter(std::move(x));
  return std::max(work, estimate);
}

}  // namespace lacuna
