#include "core/recover/interior/cones.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

namespace lacuna::cone {
namespace {

double TailDot(ConstVector u, ConstVector v) {
  double sum = 0;
  for (std::size_t i = 1; i < u.size(); ++i) sum += u[i] * v[i];
  return sum;
}

double Determinant(ConstVector v) {
  const double tail = std::sqrt(TailDot(v, v));
  return (v[0] - tail) * (v[0] + tail);
}

// A hyperbolic rotation along `axis` (backwards if `sign` is -1), times `factor`.
void Boost(ConstVector axis, double sign, double factor, Vector v) {
  const double along = sign * TailDot(axis, v);
  const double shift = sign * (v[0] + along / (1 + axis[0]));
  v[0] = factor * (axis[0] * v[0] + along);
  for (std::size_t i = 1; i < v.size(); ++i) v[i] = factor * (v[i] + shift * axis[i]);
}

}  // namespace

Scaling Scaling::Of(ConstVector x, ConstVector s, Vector axis) {
  const double x_size = std::sqrt(Determinant(x));
  const double s_size = std::sqrt(Determinant(s));
  const double norm = std::sqrt(2 + 2 * (x[0] * s[0] + TailDot(x, s)) / (x_size * s_size));
  for (std::size_t i = 1; i < x.size(); ++i) axis[i] = (x[i] / x_size - s[i] / s_size) / norm;
  axis[0] = std::sqrt(1 + TailDot(axis, axis));
  return {std::sqrt(x_size / s_size), axis};
}

void Scaling::Apply(Vector v) const { Boost(axis, 1, size, v); }

void Scaling::ApplyInverse(Vector v) const { Boost(axis, -1, 1 / size, v); }

void Scaling::ApplyTwice(Vector v) const {
  const double along = 2 * (axis[0] * v[0] + TailDot(axis, v));
  v[0] = size * size * (along * axis[0] - v[0]);
  for (std::size_t i = 1; i < v.size(); ++i) v[i] = size * size * (along * axis[i] + v[i]);
}

void Multiply(Vector u, ConstVector v) {
  const double head = u[0] * v[0] + TailDot(u, v);
  for (std::size_t i = 1; i < u.size(); ++i) u[i] = u[0] * v[i] + v[0] * u[i];
  u[0] = head;
}

void Divide(Vector u, ConstVector divisor) {
  u[0] = (divisor[0] * u[0] - TailDot(divisor, u)) / Determinant(divisor);
  for (std::size_t i = 1; i < u.size(); ++i) u[i] = (u[i] - u[0] * divisor[i]) / divisor[0];
}

double LargestStep(ConstVector point, ConstVector direction) {
  // In the frame where the point is (1, 0), the step ends when the head no longer exceeds the tail.
  const double size = std::sqrt(Determinant(point));
  const double head = (point[0] * direction[0] - TailDot(point, direction)) / size;
  const double shift = (head + direction[0]) / (point[0] + size);
  double tail = 0;
  for (std::size_t i = 1; i < point.size(); ++i) {
    const double entry = direction[i] - shift * point[i];
    tail += entry * entry;
  }
  const double rate = (std::sqrt(tail) - head) / size;
  return rate <= 0 ? std::numeric_limits<double>::infinity() : 1 / rate;
}

Products Pair::ProductsAfter(double length) const {
  double sum = 0;
  double primal_tail = 0;
  double dual_tail = 0;
  for (std::size_t i = 0; i < primal.size(); ++i) {
    const double u = primal[i] + length * primal_step[i];
    const double v = dual[i] + length * dual_step[i];
    sum += u * v;
    primal_tail += i > 0 ? u * u : 0;
    dual_tail += i > 0 ? v * v : 0;
  }
  // The scaled point has two eigenvalues, whose squares have this mean and this product.
  const double determinants = (std::pow(primal[0] + length * primal_step[0], 2) - primal_tail) *
                              (std::pow(dual[0] + length * dual_step[0], 2) - dual_tail);
  return {sum, determinants / (sum + std::sqrt(std::max(0.0, sum * sum - determinants)))};
}

bool Pair::Scale() {
  scaling = Scaling::Of(primal, dual, axis);
  return std::isnormal(scaling.size * axis[0]);
}

void Pair::Aim(double product, double correction) {
  std::ranges::fill(aim, 0.0);
  if (product > 0) {
    aim = primal_step;
    std::vector<double> scaled = dual_step;
    scaling.ApplyInverse(aim);
    scaling.Apply(scaled);
    Multiply(aim, scaled);
    for (double& value : aim) value = correction > 0 ? correction * value : 0;
    aim[0] -= product;
    scaled = dual;
    scaling.Apply(scaled);
    Divide(aim, scaled);
    scaling.Apply(aim);
  }
  for (std::size_t i = 0; i < aim.size(); ++i) aim[i] = -aim[i] - primal[i];
}

void Pair::StretchTail(Vector v, double power) const {
  // The block is size^2 (I + 2 a a*), where a is the tail of the axis.
  const double root = std::sqrt(Spread());
  const double size = power > 0 ? scaling.size : 1 / scaling.size;
  if (v.size() == 1) {
    v[0] *= power > 0 ? size * root : size / root;
    return;
  }
  double along = 0;
  for (std::size_t i = 0; i < v.size(); ++i) along += axis[i + 1] * v[i];
  along *= power > 0 ? 2 / (1 + root) : -2 / (root * (1 + root));
  for (std::size_t i = 0; i < v.size(); ++i) v[i] = size * (v[i] + along * axis[i + 1]);
}

double Pair::LargestStep() const {
  const double first = cone::LargestStep(primal, primal_step);
  const double second = cone::LargestStep(dual, dual_step);
  return std::isnan(first) || std::isnan(second) ? 0 : std::min(first, second);
}

void Pair::Advance(double length) {
  for (std::size_t i = 0; i < primal.size(); ++i) {
    primal[i] += length * primal_step[i];
    dual[i] += length * dual_step[i];
  }
}

}  // namespace lacuna::cone
