#include "core/recover/interior/cones.h"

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

}  // namespace lacuna::cone
