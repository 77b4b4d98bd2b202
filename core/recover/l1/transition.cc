#include "core/recover/l1/transition.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace lacuna {
namespace {

constexpr double kRootTwoPi = std::numbers::sqrt2 / std::numbers::inv_sqrtpi;
constexpr double kFarTail = 40;  // The normal tail underflows beyond this.

double Tail(double t) { return 0.5 * std::erfc(t / std::numbers::sqrt2); }

// Where a rising function crosses zero.
template <typename Function>
double Bisect(double low, double high, Function function) {
  for (int step = 0; step < 64; ++step) {
    const double middle = (low + high) / 2;
    (function(middle) < 0 ? low : high) = middle;
  }
  return (low + high) / 2;
}

// The first, second and fourth moments of how far a standard normal entry lies beyond t.
struct Excess {
  double first = 0;
  double second = 0;
  double fourth = 0;
};

Excess ExcessBeyond(double t, SignalKind kind) {
  const double square = t * t;
  const double bell = std::exp(-square / 2);
  if (kind == SignalKind::kComplex) {  // The magnitude has Rayleigh's distribution.
    const double tail = kRootTwoPi * Tail(t);
    return {tail, 2 * (bell - t * tail), 4 * ((square + 2) * bell - t * (square + 3) * tail)};
  }
  const double sides = kind == SignalKind::kReal ? 2 : 1;
  const double tail = sides * Tail(t);
  const double density = sides * bell / kRootTwoPi;
  return {density - t * tail, (1 + square) * tail - t * density,
          (square * square + 6 * square + 3) * tail - t * (square + 5) * density};
}

}  // namespace

double Transition::RowsFor(double probability) const {
  const double quantile =
      Bisect(-kFarTail, kFarTail, [&](double z) { return Tail(-z) - probability; });
  return centre + deviation * quantile;
}

// D, the squared distance from a normal vector to t times the subdifferential of the l1 norm, is a
// sum over the entries. At the best t its mean is the centre, and Var(D) - 2 E[D] the variance.
Transition FindTransition(Index length, Index sparsity, SignalKind kind) {
  if (sparsity == 0 || sparsity == length) return {.centre = static_cast<double>(sparsity)};
  const auto on = static_cast<double>(sparsity);
  const auto off = static_cast<double>(length - sparsity);
  const double t =
      Bisect(0, kFarTail, [&](double at) { return on * at - off * ExcessBeyond(at, kind).first; });
  const Excess excess = ExcessBeyond(t, kind);
  const double width = kind == SignalKind::kComplex ? 2 : 1;
  const double mean = on * (width + t * t) + off * excess.second;
  const double variance =
      on * (2 * width + 4 * t * t) + off * (excess.fourth - excess.second * excess.second);
  return {.centre = mean / width,
          .deviation = std::sqrt(std::max(0.0, variance - 2 * mean)) / width};
}

}  // namespace lacuna
