#include "core/operators/instruments/kaiser_bessel.h"

#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

namespace lacuna {
namespace {

// The Bessel function I0 at the root of `square`, by its series of positive terms.
double BesselOfRoot(double square) {
  double sum = 1;
  double term = 1;
  for (int k = 1; term > sum * std::numeric_limits<double>::epsilon(); ++k) {
    term *= square / (4.0 * k * k);
    sum += term;
  }
  return sum;
}

// The main lobe of the transform ends just past the nearest alias of the signal. This is the rule
// of Beatty, Nishimura and Pauly (2005).
double ShapeParameter(int width, double oversampling) {
  constexpr double kOverlap = 0.8;
  return std::numbers::pi * std::sqrt(std::pow(width * (1 - 0.5 / oversampling), 2) - kOverlap);
}

}  // namespace

KaiserBessel::KaiserBessel(int width, double oversampling)
    : width_(width),
      beta_(ShapeParameter(width, oversampling)),
      peak_(BesselOfRoot(beta_ * beta_)) {}

double KaiserBessel::Transform(double frequency) const {
  const double angle = std::numbers::pi * width_ * frequency;
  const double root = std::sqrt(beta_ * beta_ - angle * angle);
  return width_ * std::sinh(root) / (root * peak_);
}

// Interpolates at the Chebyshev nodes in Newton's form, and multiplies that out.
std::vector<double> KaiserBessel::Polynomial(int tap, int terms) const {
  std::vector<double> nodes(terms);
  std::vector<double> differences(terms);
  for (int i = 0; i < terms; ++i) {
    nodes[i] = std::cos(std::numbers::pi * (i + 0.5) / terms);
    const double place = (2 * tap + nodes[i] + 1) / width_ - 1;
    differences[i] = BesselOfRoot(beta_ * beta_ * (1 - place * place)) / peak_;
  }
  for (int order = 1; order < terms; ++order) {
    for (int i = terms - 1; i >= order; --i) {
      differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - order]);
    }
  }
  std::vector<double> polynomial;
  for (int i = terms - 1; i >= 0; --i) {
    polynomial.push_back(differences[i]);
    for (Index k = std::ssize(polynomial) - 1; k > 0; --k) {
      polynomial[k] -= nodes[i] * polynomial[k - 1];
    }
  }
  return polynomial;
}

}  // namespace lacuna
