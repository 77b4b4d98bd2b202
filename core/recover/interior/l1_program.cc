#include "core/recover/interior/l1_program.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr double kStepShare = 0.99;  // Of the way to the boundary.
constexpr Index kChunkColumns = 256;

}  // namespace

L1Program::L1Program(const BalancedFit& fit, const L1Problem& problem, Monitor& monitor,
                     Workspace& workspace)
    : fit_(fit),
      penalty_(problem.penalty),
      entries_(problem.entries()),
      monitor_(monitor),
      workspace_(workspace),
      rank_(std::ssize(fit.b)),
      cone_size_(penalty_.nonnegative ? 1 : penalty_.width + 1),
      columns_(entries_ * penalty_.width),
      target_(fit.b),
      normal_(rank_ + cones() - entries_),
      scalings_(cones()),
      vanishing_(cones(), false) {
  std::iota(columns_.begin(), columns_.end(), Index{0});
  matrix_.columns = {fit.matrix, rank_, fit.stride, columns_};
  if (fit.misfit.epsilon > 0) target_.push_back(1);
  const Index length = entries_ * cone_size_ + (fit.misfit.epsilon > 0 ? rank_ + 1 : 0);
  point_ = {std::vector(length, 0.0), std::vector(length, 0.0), std::vector(target_.size(), 0.0)};
  axes_.resize(length);
}

Buffer<double> L1Program::Tails(std::span<const double> cones) const {
  Buffer<double> x(columns_.size());
  for (Index j = 0; j < entries_; ++j)
    std::ranges::copy(Cone(cones, j).last(penalty_.width), &x[j * penalty_.width]);
  return x;
}

// `target` less the left side of the equations, where the Lasso's residual is lambda slack h.
std::vector<double> L1Program::Shortfall(const Point& point, std::span<const double> target) const {
  std::vector<double> left(target.size());
  matrix_.Multiply(Tails(point.primal), std::span(left).first(rank_), workspace_);
  monitor_.CountPasses(1);
  if (fit_.misfit.epsilon > 0) {
    const auto ball = Cone(point.primal, entries_);
    for (Index i = 0; i < rank_; ++i) left[i] += fit_.misfit.epsilon * fit_.slack[i] * ball[i + 1];
    left[rank_] = ball[0];
  }
  for (Index i = 0; fit_.misfit.lambda > 0 && i < rank_; ++i) {
    left[i] += fit_.misfit.lambda * fit_.slack[i] * fit_.slack[i] * point.h[i];
  }
  for (Index i = 0; i < std::ssize(left); ++i) left[i] = target[i] - left[i];
  return left;
}

// The costs less the dual cones' heads. The rest of the dual equations holds from the start.
std::vector<double> L1Program::DualShortfall() const {
  std::vector<double> shortfall(axes_.size(), 0.0);
  for (Index j = 0; j < entries_; ++j)
    Cone(shortfall, j)[0] = unpaid_ * (penalty_.weight(j) - dearest_);
  return shortfall;
}

// The transpose of the equations' matrix, applied to h.
std::vector<double> L1Program::Transposed(std::span<const double> h) const {
  std::vector<double> cones(axes_.size(), 0.0);
  const auto correlations = workspace_.Borrow<double>(std::ssize(columns_));
  matrix_.MultiplyAdjoint(h.first(rank_), correlations, workspace_);
  monitor_.CountPasses(1);
  for (Index j = 0; j < entries_; ++j) {
    std::copy_n(&correlations[j * penalty_.width], penalty_.width,
                Cone(cones, j).last(penalty_.width).begin());
  }
  if (fit_.misfit.epsilon > 0) {
    const auto ball = Cone(cones, entries_);
    ball[0] = h[rank_];
    for (Index i = 0; i < rank_; ++i) ball[i + 1] = fit_.misfit.epsilon * fit_.slack[i] * h[i];
  }
  return cones;
}

void L1Program::AddBall() {
  const cone::Scaling& scaling = scalings_.back();
  const double squared = scaling.size * scaling.size;
  std::vector<double> axis(rank_ + 1, scaling.axis[0]);
  for (Index i = 0; i < rank_; ++i) {
    const double reach = fit_.misfit.epsilon * fit_.slack[i];
    axis[i] = reach * scaling.axis[i + 1];
    normal_.At(i, i) += squared * reach * reach;
  }
  normal_.At(rank_, rank_) -= squared;
  SetScaled(std::sqrt(2 * squared), axis, axis);
  normal_.AddOuterProducts(axis, rank_ + 1, workspace_);
}

// Forms G W W G* for the equations' matrix G, a chunk of scaled columns at a time.
bool L1Program::FactorNormalMatrix() {
  normal_.Clear();
  const Index width = penalty_.width;
  const Index chunk = std::max<Index>(1, kChunkColumns / width);
  const auto scaled = workspace_.Borrow<double>(chunk * width * rank_);
  const auto along = workspace_.Borrow<double>(rank_);
  const auto column = [&](Index k) { return std::span(fit_.matrix + k * fit_.stride, rank_); };
  for (Index begin = 0; begin < entries_; begin += chunk) {
    if (monitor_.Interrupted()) return false;
    const Index end = std::min(begin + chunk, entries_);
    for (Index j = begin; j < end; ++j) {
      // On the tail, W W is size^2 (I + 2 a a*), whose square root is size (I + bend a a*).
      const auto axis = scalings_[j].axis.last(width);
      const double bend = penalty_.nonnegative ? 0 : 2 / (1 + std::sqrt(1 + 2 * Dot(axis, axis)));
      SetScaled(axis[0], column(j * width), along);
      for (Index k = 1; k < width; ++k) AddScaled(axis[k], column(j * width + k), along);
      for (Index k = 0; k < width; ++k) {
        const std::span<double> out = scaled.subspan(((j - begin) * width + k) * rank_, rank_);
        SetScaled(scalings_[j].size, column(j * width + k), out);
        AddScaled(scalings_[j].size * bend * axis[k], along, out);
      }
    }
    normal_.AddOuterProducts(scaled.first((end - begin) * width * rank_), rank_, workspace_);
  }
  for (Index i = 0; i < rank_; ++i)
    normal_.At(i, i) += fit_.misfit.lambda * fit_.slack[i] * fit_.slack[i];
  if (fit_.misfit.epsilon > 0) AddBall();
  return normal_.Factor(workspace_, [&] { return monitor_.Interrupted(); });
}

// Moves `point` towards meeting the equations, by the least distance in the scaling's metric.
void L1Program::Correct(Point& point, std::span<const double> target, bool sparse) const {
  std::vector<double> h = Shortfall(point, target);
  normal_.Solve(h);
  AddScaled(1, h, point.h);
  std::vector<double> change = Transposed(h);
  AddScaled(-1, change, point.slack);
  for (Index j = 0; j < cones(); ++j) {
    if (sparse && vanishing_[j]) continue;
    scalings_[j].ApplyTwice(Cone(change, j));
    AddScaled(1, Cone(change, j), Cone(point.primal, j));
  }
}

// The Newton direction with d_primal + W W d_slack equal to the given vector.
L1Program::Point L1Program::Direction(std::vector<double> primal) const {
  constexpr int kSolves = 2;  // The second recovers what an ill-conditioned factor lost.
  const std::vector<double> shortfall = Shortfall(point_, target_);
  Point direction{std::move(primal), DualShortfall(), std::vector(target_.size(), 0.0)};
  std::vector<double> scaled = direction.slack;
  for (Index j = 0; j < cones(); ++j) scalings_[j].ApplyTwice(Cone(scaled, j));
  AddScaled(-1, scaled, direction.primal);
  for (int solve = 0; solve < kSolves; ++solve) Correct(direction, shortfall, false);
  return direction;
}

double L1Program::LargestStep(const Point& direction) const {
  double step = 1 / kStepShare;
  for (Index j = 0; j < cones(); ++j) {
    const double primal = cone::LargestStep(Cone(point_.primal, j), Cone(direction.primal, j));
    const double dual = cone::LargestStep(Cone(point_.slack, j), Cone(direction.slack, j));
    if (std::isnan(primal + dual)) return 0;
    step = std::min({step, primal, dual});
  }
  return step;
}

// The right side for a step that aims at complementarity `target`, with Mehrotra's correction.
std::vector<double> L1Program::CentringTerm(const Point& affine, double target) const {
  std::vector<double> term = affine.primal;
  std::vector<double> slack_change = affine.slack;
  std::vector<double> scaled_point = point_.slack;
  for (Index j = 0; j < cones(); ++j) {
    const auto part = Cone(term, j);
    scalings_[j].ApplyInverse(part);
    scalings_[j].Apply(Cone(slack_change, j));
    scalings_[j].Apply(Cone(scaled_point, j));
    cone::Multiply(part, Cone(slack_change, j));
    part[0] -= target;
    cone::Divide(part, Cone(scaled_point, j));
    scalings_[j].Apply(part);
  }
  AddScaled(1, point_.primal, term);
  SetScaled(-1, term, term);
  return term;
}

bool L1Program::Start() {
  // The least-norm fit shows how large x has to be; the start is well inside cones of that size.
  for (Index j = 0; j < cones(); ++j) {
    Cone(axes_, j)[0] = 1;
    scalings_[j] = {1, Cone(axes_, j)};
  }
  if (!FactorNormalMatrix()) return false;
  Point fitted = point_;
  Correct(fitted, target_, false);
  const Buffer<double> x = Tails(fitted.primal);
  const double size = 2 * std::max(Norm(x), 1e-8);
  if (!std::isfinite(size)) return false;
  dearest_ = std::max(penalty_.LeastWeight(), MaxNorm(penalty_.weights, Field::kReal));
  for (Index j = 0; j < entries_; ++j) {
    Cone(point_.primal, j)[0] = size;
    Cone(point_.slack, j)[0] = dearest_;
  }
  if (fit_.misfit.epsilon > 0) {
    Cone(point_.primal, entries_)[0] = 1;
    Cone(point_.slack, entries_)[0] = size * dearest_;
    point_.h[rank_] = -size * dearest_;
  }
  return true;
}

bool L1Program::Step() {
  for (Index j = 0; j < cones(); ++j) {
    scalings_[j] = cone::Scaling::Of(Cone(point_.primal, j), Cone(point_.slack, j), Cone(axes_, j));
    if (!std::isnormal(scalings_[j].size * scalings_[j].axis[0])) return false;
  }
  if (!FactorNormalMatrix()) return false;

  std::vector<double> towards_zero(axes_.size());
  SetScaled(-1, point_.primal, towards_zero);
  const Point affine = Direction(std::move(towards_zero));
  const double centring = std::pow(1 - std::min(1.0, LargestStep(affine)), 3);
  const double complementarity = Dot(point_.primal, point_.slack) / cones();
  const Point direction =
      Direction(CentringTerm(affine, std::max(centring, 1e-4) * complementarity));
  const double step = kStepShare * LargestStep(direction);
  if (!(step > 1e-8)) return false;

  // Tapia's indicator: the affine step takes an entry that is off the support most of the way to 0.
  // Near the end, so is any whose dual is this share inside its bound.
  constexpr double kClearlyInside = 0.05;
  for (Index j = 0; j < entries_; ++j) {
    const bool free = penalty_.weight(j) == 0 && !penalty_.nonnegative;  // Its t is not x.
    const auto slack = Cone(point_.slack, j);
    const bool inside = penalty_.weight(j) > 0 &&
                        slack[0] - Norm(slack.subspan(1)) > kClearlyInside * penalty_.weight(j);
    vanishing_[j] =
        !free && (inside || Cone(affine.primal, j)[0] < -0.8 * Cone(point_.primal, j)[0]);
  }
  AddScaled(step, direction.primal, point_.primal);
  AddScaled(step, direction.slack, point_.slack);
  AddScaled(step, direction.h, point_.h);
  unpaid_ *= 1 - step;
  return true;
}

Estimate L1Program::Assess() const {
  Estimate estimate;
  for (Index j = 0; j < entries_; ++j)
    estimate.objective += penalty_.weight(j) * Cone(point_.primal, j)[0];
  const std::vector<double> shortfall = Shortfall(point_, target_);
  double squared = 0;
  double missing = 0;
  for (Index i = 0; i < rank_; ++i) {
    const double planned = fit_.misfit.epsilon > 0
                               ? fit_.misfit.epsilon * Cone(point_.primal, entries_)[i + 1]
                               : fit_.misfit.lambda * fit_.slack[i] * point_.h[i];
    squared += std::pow(planned + shortfall[i] / fit_.slack[i], 2);
    missing += std::abs(shortfall[i] * point_.h[i]);
  }
  estimate.residual_norm = std::sqrt(squared);
  if (fit_.misfit.lambda > 0) estimate.objective += 0.5 * squared / fit_.misfit.lambda;
  estimate.gap = std::min(1.0, (Dot(point_.primal, point_.slack) + missing) / estimate.objective);
  return estimate;
}

Buffer<double> L1Program::SparseX() {
  constexpr int kCorrections = 3;
  Point sparse = point_;
  for (Index j = 0; j < entries_; ++j) {
    if (vanishing_[j]) std::ranges::fill(Cone(sparse.primal, j), 0.0);
  }
  for (int correction = 0; correction < kCorrections; ++correction) Correct(sparse, target_, true);
  Buffer<double> x = Tails(sparse.primal);
  if (penalty_.nonnegative)
    std::ranges::replace_if(
        x, [](double value) { return value < 0; }, 0.0);
  return x;
}

}  // namespace lacuna
