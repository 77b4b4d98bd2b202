#include "core/recover/interior/constraints.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/recover/interior/cones.h"

namespace lacuna {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The cone (t, v), whose t costs the weight. So its dual is (weight, -force).
class NormCost final : public Constraint {
 public:
  NormCost(Index width, double weight) : weight_(weight), pair_(width + 1), force_(width, 0.0) {}

  double degree() const override { return 1; }
  cone::Products ProductsAfter(double length) const override { return pair_.ProductsAfter(length); }
  double Size(std::span<const double> v) const override { return Cost(v); }
  double Cost(std::span<const double> v) const override { return weight_ * Norm(v); }
  std::span<const double> force() const override { return force_; }

  void Start(std::span<const double> v, double product) override {
    pair_.primal[0] = product / weight_;
    std::ranges::copy(v, pair_.primal.begin() + 1);
    pair_.dual[0] = weight_;
    started_ = true;
  }

  // On the tail, W W is size^2 (I + 2 a a*), and L is the inverse of its root.
  bool Weigh(RowBlock& rows) override {
    if (started_ && !pair_.Scale()) return false;
    for (Index k = 0; k < std::ssize(rows.columns); ++k) Whiten(rows.column(k));
    return true;
  }

  void Aim(std::span<const double> v, double product, double correction,
           std::span<double> target) override {
    if (!started_) return SetScaled(-weight_, v, target);
    pair_.Aim(product, correction);
    std::ranges::copy(std::span(pair_.aim).subspan(1), target.begin());
    Whiten(target);
    std::vector<double> held = force_;
    pair_.StretchTail(held, 0.5);
    AddScaled(-1, held, target);
  }

  double Direct(std::span<const double> change, std::span<const double> excess) override {
    const std::span<double> dual_tail = std::span(pair_.dual_step).subspan(1);
    std::ranges::copy(excess, dual_tail.begin());
    Whiten(dual_tail);
    for (Index k = 0; k < std::ssize(force_); ++k) dual_tail[k] = force_[k] - dual_tail[k];
    std::ranges::copy(change, pair_.primal_step.begin() + 1);
    // From the primal tail, and not from the dual one, whose rounding errors W W would magnify.
    double along = 0;
    for (Index k = 0; k < std::ssize(change); ++k)
      along += pair_.axis[k + 1] * (pair_.aim[k + 1] - change[k]);
    pair_.primal_step[0] = pair_.aim[0] - 2 * pair_.axis[0] * along / pair_.Spread();
    return pair_.LargestStep();
  }

  void Advance(double length) override {
    pair_.Advance(length);
    SetScaled(-1, std::span(pair_.dual).subspan(1), force_);
  }

 private:
  void Whiten(std::span<double> v) const {
    started_ ? pair_.StretchTail(v, -0.5) : SetScaled(weight_, v, v);
  }

  double weight_;
  bool started_ = false;
  cone::Pair pair_;
  std::vector<double> force_;
};

// The slack  sign (v - limit)  starts wherever it is safely positive, and catches up with v.
class Bound final : public Constraint {
 public:
  Bound(double limit, double sign, const double& force)
      : limit_(limit), sign_(sign), first_force_(force) {}

  double degree() const override { return 1; }
  cone::Products ProductsAfter(double length) const override {
    const double product = (slack_ + length * slack_step_) * (dual_ + length * dual_step_);
    return {product, product};
  }
  double Size(std::span<const double> v) const override {
    return first_force_ * std::max(0.0, -Room(v));
  }
  double Violation(std::span<const double> v) const override {
    return dual_ * std::abs(Room(v) - slack_);
  }
  std::span<const double> force() const override { return {&force_, 1}; }

  void Start(std::span<const double> v, double product) override {
    slack_ = std::max(Room(v), product / first_force_);
    dual_ = product / slack_;
  }

  bool Weigh(RowBlock& rows) override {
    stiffness_ = slack_ > 0 ? std::sqrt(dual_ / slack_) : kSpring;
    SetScaled(stiffness_, rows.values, rows.values);
    return std::isnormal(stiffness_);
  }

  // slack d_dual + dual d_slack = product - slack dual, with d_slack = sign d_v + lag.
  void Aim(std::span<const double> v, double product, double correction,
           std::span<double> target) override {
    if (slack_ == 0) {
      target[0] = kSpring * sign_ * std::max(0.0, -Room(v));
      return;
    }
    lag_ = Room(v) - slack_;
    const double wanted = product - (correction > 0 ? correction * slack_step_ * dual_step_ : 0);
    target[0] = sign_ * (wanted / slack_ / stiffness_ - stiffness_ * lag_);
  }

  double Direct(std::span<const double> change, std::span<const double> excess) override {
    slack_step_ = sign_ * change[0] + lag_;
    dual_step_ = -sign_ * stiffness_ * excess[0] - dual_;
    if (std::isnan(slack_step_ + dual_step_)) return 0;
    return std::min(slack_step_ < 0 ? -slack_ / slack_step_ : kInfinity,
                    dual_step_ < 0 ? -dual_ / dual_step_ : kInfinity);
  }

  void Advance(double length) override {
    slack_ += length * slack_step_;
    dual_ += length * dual_step_;
    force_ = -sign_ * dual_;
  }

 private:
  static constexpr double kSpring = 0.1;  // Weak beside the terms, whose weights are about 1.

  double Room(std::span<const double> v) const { return sign_ * (v[0] - limit_); }

  double limit_;
  double sign_;
  const double& first_force_;
  double slack_ = 0;
  double dual_ = 0;
  double force_ = 0;
  double stiffness_ = 0;
  double lag_ = 0;
  double slack_step_ = 0;
  double dual_step_ = 0;
};

class Pin final : public Constraint {
 public:
  explicit Pin(Index height) : force_(height, 0.0) {}

  double degree() const override { return 0; }
  cone::Products ProductsAfter(double /*length*/) const override { return {}; }
  double Size(std::span<const double> /*v*/) const override { return 0; }
  void Start(std::span<const double> /*v*/, double /*product*/) override {}
  bool Weigh(RowBlock& /*rows*/) override { return true; }
  void Aim(std::span<const double> v, double /*product*/, double /*correction*/,
           std::span<double> target) override {
    SetScaled(-1, v, target);
  }
  double Direct(std::span<const double> /*change*/, std::span<const double> /*excess*/) override {
    return kInfinity;
  }
  void Advance(double /*length*/) override {}
  std::span<const double> force() const override { return force_; }

 private:
  std::vector<double> force_;
};

// The equations are  B x + slack r = b,  with multipliers h. A penalty has r = lambda slack h. A
// radius has the cone (1, r / epsilon), whose dual is (z, -epsilon slack h). Linearised, each is
//
//   B step + S d_h = shortfall,   with the compliance  S = diagonal - bend bend*.
//
// L is then a root of the inverse of S.
class FitConstraint final : public Constraint {
 public:
  FitConstraint(const BalancedFit& fit, const double& give)
      : fit_(fit),
        give_(give),
        rank_(std::ssize(fit.b)),
        ball_(rank_ + 1),
        force_(rank_, 0.0),
        force_step_(rank_),
        roots_(rank_),
        bend_(rank_, 0.0) {}

  double degree() const override { return has_ball() ? 1 : 0; }
  cone::Products ProductsAfter(double length) const override {
    return has_ball() ? ball_.ProductsAfter(length) : cone::Products();
  }
  double Size(std::span<const double> v) const override { return Cost(v); }
  std::span<const double> force() const override { return force_; }

  double Cost(std::span<const double> v) const override {
    double squared = 0;
    for (Index i = 0; i < rank_; ++i) squared += std::pow((fit_.b[i] - v[i]) / fit_.slack[i], 2);
    return fit_.misfit.Cost(std::sqrt(squared));
  }

  double Violation(std::span<const double> v) const override {
    double sum = 0;
    double squared = 0;
    for (Index i = 0; i < rank_; ++i) {
      sum += std::abs(Shortfall(v, i) * force_[i]);
      squared += std::pow(Shortfall(v, i) / fit_.slack[i], 2);
    }
    return fit_.misfit.penalised() ? fit_.misfit.Cost(std::sqrt(squared)) : sum;
  }

  void Start(std::span<const double> /*v*/, double product) override {
    ball_.primal[0] = 1;
    ball_.dual[0] = product;
    started_ = true;
  }

  bool Weigh(RowBlock& rows) override {
    const bool curved = started_ && has_ball();
    if (curved && !ball_.Scale()) return false;
    const double size = curved ? ball_.scaling.size : 1;
    const double compliance = fit_.misfit.lambda + std::pow(fit_.misfit.epsilon * size, 2);
    // Without the give, the bend would have the squared norm 2 |a|^2 / (1 + 2 |a|^2). What it lacks
    // of 1 is summed from positive terms, as it may be tiny.
    const double spread = curved ? ball_.Spread() : 1;
    double lack = 1 / spread;
    for (Index i = 0; i < rank_; ++i) {
      const double own = compliance * fit_.slack[i] * fit_.slack[i];
      roots_[i] = std::sqrt(own + give_);
      if (!curved) continue;
      const double share = std::sqrt(2 / spread) * ball_.axis[i + 1];
      bend_[i] = share * fit_.misfit.epsilon * size * fit_.slack[i] / roots_[i];
      lack += share * share * give_ / (own + give_);
    }
    lack_ = std::sqrt(lack);
    for (Index k = 0; k < std::ssize(rows.columns); ++k) Whiten(rows.column(k));
    return std::isnormal(lack_);
  }

  void Aim(std::span<const double> v, double product, double correction,
           std::span<double> target) override {
    for (Index i = 0; i < rank_; ++i) target[i] = Shortfall(v, i);
    if (started_ && has_ball()) {
      // With the head of the cone fixed, the tail moves by aim - (2 a0 / spread) aim0 a at no
      // force.
      ball_.Aim(product, correction);
      const double along = 2 * ball_.axis[0] * ball_.aim[0] / ball_.Spread();
      for (Index i = 0; i < rank_; ++i)
        target[i] -=
            fit_.misfit.epsilon * fit_.slack[i] * (ball_.aim[i + 1] - along * ball_.axis[i + 1]);
    }
    Whiten(target);
    std::vector<double> held(rank_);
    for (Index i = 0; i < rank_; ++i) held[i] = roots_[i] * force_[i];
    Bend(held, -1 / (1 + lack_));
    AddScaled(-1, held, target);
  }

  double Direct(std::span<const double> /*change*/, std::span<const double> excess) override {
    std::ranges::copy(excess, force_step_.begin());
    Bend(force_step_, 1 / (lack_ * (1 + lack_)));
    for (Index i = 0; i < rank_; ++i) force_step_[i] = force_step_[i] / roots_[i] - force_[i];
    if (!has_ball()) return kInfinity;

    // d_primal + W W d_dual = aim, where the head of d_primal is 0.
    const std::span<const double> axis = std::span(ball_.axis).subspan(1);
    const std::span<double> dual_tail = std::span(ball_.dual_step).subspan(1);
    for (Index i = 0; i < rank_; ++i)
      dual_tail[i] = fit_.misfit.epsilon * fit_.slack[i] * force_step_[i];
    const double squared = std::pow(ball_.scaling.size, 2);
    const double along = Dot(axis, dual_tail);
    ball_.dual_step[0] = (ball_.aim[0] / squared - 2 * ball_.axis[0] * along) / ball_.Spread();
    const double inward = 2 * (ball_.axis[0] * ball_.aim[0] - squared * along) / ball_.Spread();
    for (Index i = 0; i < rank_; ++i)
      ball_.primal_step[i + 1] = ball_.aim[i + 1] - squared * dual_tail[i] - inward * axis[i];
    return ball_.LargestStep();
  }

  void Advance(double length) override {
    AddScaled(length, force_step_, force_);
    if (has_ball()) ball_.Advance(length);
  }

 private:
  bool has_ball() const { return fit_.misfit.epsilon > 0; }

  double Shortfall(std::span<const double> v, Index i) const {
    const double residual =
        fit_.misfit.epsilon * ball_.primal[i + 1] - fit_.misfit.lambda * fit_.slack[i] * force_[i];
    return fit_.b[i] - v[i] - fit_.slack[i] * residual;
  }

  // v += factor bend (bend* v).
  void Bend(std::span<double> v, double factor) const {
    if (has_ball()) AddScaled(factor * Dot(bend_, v), bend_, v);
  }

  void Whiten(std::span<double> v) const {
    for (Index i = 0; i < rank_; ++i) v[i] /= roots_[i];
    Bend(v, 1 / (lack_ * (1 + lack_)));
  }

  const BalancedFit& fit_;
  const double& give_;
  Index rank_;
  bool started_ = false;
  cone::Pair ball_;
  std::vector<double> force_;
  std::vector<double> force_step_;
  std::vector<double> roots_;  // Of the diagonal of S.
  std::vector<double> bend_;   // Over those roots.
  double lack_ = 1;            // The root of 1 - norm(bend)^2.
};

}  // namespace

ConstraintPtr MakeNormCost(Index width, double weight) {
  return std::make_unique<NormCost>(width, weight);
}
ConstraintPtr MakeBound(double limit, double sign, const double& force) {
  return std::make_unique<Bound>(limit, sign, force);
}
ConstraintPtr MakePin(Index height) { return std::make_unique<Pin>(height); }
ConstraintPtr MakeFitConstraint(const BalancedFit& fit, const double& give) {
  return std::make_unique<FitConstraint>(fit, give);
}

}  // namespace lacuna
