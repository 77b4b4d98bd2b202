#include "core/recover/splitting/deflation.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr Index kGrain = 1 << 12;

// The t = sigma mu at which t norm(h') = sigma epsilon. `rest` is the squared norm of the step
// outside the eigenvectors. The left side grows with t, so bisection finds it.
double DampingForRadius(double radius, double rest, std::span<const double> shares,
                        std::span<const double> ratios) {
  constexpr int kHalvings = 60;
  double low = 1e-30;
  double high = 1e30;
  for (int halving = 0; halving < kHalvings; ++halving) {
    const double t = std::sqrt(low * high);
    double squared = rest / std::pow(1 + t, 2);
    for (Index k = 0; k < std::ssize(shares); ++k)
      squared += std::pow(shares[k] / (1 + t / ratios[k]), 2);
    (t * std::sqrt(squared) < radius ? low : high) = t;
  }
  return low;
}

}  // namespace

template <typename T>
std::vector<double> Deflation<T>::Shares(std::span<const T> v, Workspace& workspace) const {
  std::vector<double> shares(ratios_.size());
  workspace.ForRanges(std::ssize(shares), 1 + 16 * kGrain / std::ssize(v),
                      [&](Index begin, Index end) {
                        for (Index k = begin; k < end; ++k)
                          shares[k] = Dot(std::span(vectors_).subspan(k * v.size(), v.size()), v);
                      });
  return shares;
}

template <typename T>
double Deflation<T>::Shorten(const Misfit& misfit, double sigma, std::span<const T> h,
                             std::span<T> moved, Workspace& workspace) const {
  const std::vector<double> plain = Shares(moved, workspace);
  std::vector<double> wanted = Shares(h, workspace);
  for (Index k = 0; k < std::ssize(wanted); ++k) wanted[k] += (plain[k] - wanted[k]) / ratios_[k];
  const double damping =
      misfit.epsilon > 0
          ? DampingForRadius(sigma * misfit.epsilon,
                             std::max(Dot(moved, moved) - Dot(plain, plain), 0.0), wanted, ratios_)
          : sigma * misfit.lambda;
  workspace.ForRanges(std::ssize(moved), kGrain, [&](Index begin, Index end) {
    for (Index k = 0; k < std::ssize(wanted); ++k) {
      AddScaled(wanted[k] * (1 + damping) / (1 + damping / ratios_[k]) - plain[k],
                std::span(vectors_).subspan(k * moved.size() + begin, end - begin),
                moved.subspan(begin, end - begin));
    }
  });
  return 1 / (1 + damping);
}

template <typename T>
double Deflation<T>::Squared(std::span<const T> v, int power, Workspace& workspace) const {
  constexpr double kResolved = 1e4 * std::numeric_limits<float>::epsilon();
  const std::vector<double> shares = Shares(v, workspace);
  const double plain = Dot(v, v);
  double squared = plain;
  for (Index k = 0; k < std::ssize(shares); ++k)
    squared += (std::pow(ratios_[k], power) - 1) * shares[k] * shares[k];
  return squared > kResolved * plain ? squared : 0;
}

template class Deflation<float>;
template class Deflation<double>;

}  // namespace lacuna
