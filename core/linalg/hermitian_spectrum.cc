#include "core/linalg/hermitian_spectrum.h"

#include <Eigen/Householder>
#include <Eigen/Jacobi>
#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <numeric>
#include <vector>

#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

using Eigen::Index;

// Leaves the reflections below the subdiagonal, and returns their factors.
template <typename Scalar>
Eigen::VectorX<Scalar> Tridiagonalise(Eigen::MatrixX<Scalar>& a, Eigen::VectorXd& below) {
  Eigen::VectorX<Scalar> factors(below.size());
  for (Index i = 0; i < below.size(); ++i) {
    Cancellation::Check();
    const Index rest = below.size() - i;
    auto v = a.col(i).tail(rest);
    v.makeHouseholderInPlace(factors[i], below[i]);
    v[0] = 1;
    auto corner = a.bottomRightCorner(rest, rest).template selfadjointView<Eigen::Lower>();
    const Scalar factor = Eigen::numext::conj(factors[i]);
    Eigen::VectorX<Scalar> w = corner * (factor * v);
    w -= 0.5 * factor * w.dot(v) * v;
    corner.rankUpdate(v, w, -1);
  }
  return factors;
}

// One implicit QR step with Wilkinson's shift, on the rows from `first` to `last`.
void ChaseBulge(Index first, Index last, Eigen::VectorXd& diagonal, Eigen::VectorXd& below,
                Eigen::MatrixXd& rotations) {
  const double half = (diagonal[last - 1] - diagonal[last]) / 2;
  const double edge = below[last - 1];
  const double shift =
      diagonal[last] - edge * (edge / (half + std::copysign(std::hypot(half, edge), half)));
  double x = diagonal[first] - shift;
  double bulge = below[first];
  for (Index k = first; k < last; ++k) {
    Eigen::JacobiRotation<double> rotation;
    double length = 0;
    rotation.makeGivens(x, bulge, &length);
    const double c = rotation.c();
    const double s = rotation.s();
    if (k > first) below[k - 1] = length;
    const double difference = diagonal[k] - diagonal[k + 1];
    const double moved = s * (s * difference + 2 * c * below[k]);
    diagonal[k] -= moved;
    diagonal[k + 1] += moved;
    x = below[k] = c * s * difference + (c * c - s * s) * below[k];
    if (k + 1 < last) {
      bulge = -s * below[k + 1];
      below[k + 1] *= c;
    }
    if (rotations.size() > 0) rotations.applyOnTheRight(k, k + 1, rotation);
  }
}

// The entries must be of order one.
void Diagonalise(Eigen::VectorXd& diagonal, Eigen::VectorXd& below, Eigen::MatrixXd& rotations) {
  constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
  constexpr Index kMostStepsEach = 30;  // Two or three are usual.
  const auto couples = [&](Index i) {
    return std::abs(below[i]) >
           kEpsilon * (std::abs(diagonal[i]) + std::abs(diagonal[i + 1]) + kEpsilon);
  };
  Index last = below.size();
  for (Index steps = kMostStepsEach * diagonal.size(); steps > 0; --steps) {
    Cancellation::Check();
    while (last > 0 && !couples(last - 1)) --last;
    if (last == 0) return;
    Index first = last - 1;
    while (first > 0 && couples(first - 1)) --first;
    ChaseBulge(first, last, diagonal, below, rotations);
  }
}

}  // namespace

template <typename Scalar>
HermitianSpectrum<Scalar>::HermitianSpectrum(Matrix matrix, bool with_vectors) {
  constexpr Index kColumnsAtOnce = 32;
  const Index side = matrix.rows();
  matrix.template triangularView<Eigen::StrictlyUpper>().setZero();
  if (!matrix.allFinite()) {
    values_.setConstant(side, std::numeric_limits<double>::quiet_NaN());
    vectors_.setIdentity(side, side);
    return;
  }
  const double peak = matrix.cwiseAbs().maxCoeff();
  const double unit = std::isnormal(peak) ? peak : 1;
  matrix *= 1 / unit;
  Eigen::VectorXd below(side - 1);
  const Eigen::VectorX<Scalar> factors = Tridiagonalise(matrix, below).conjugate();
  Eigen::VectorXd diagonal = matrix.diagonal().real();
  Eigen::MatrixXd rotations;
  if (with_vectors) rotations.setIdentity(side, side);
  Diagonalise(diagonal, below, rotations);

  std::vector<Index> order(side);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](Index i) { return diagonal[i]; });
  values_ = unit * diagonal(order);
  if (!with_vectors) return;
  vectors_ = rotations(Eigen::all, order).template cast<Scalar>();
  const auto reflections =
      Eigen::householderSequence(matrix, factors).setLength(side - 1).setShift(1);
  for (Index first = 0; first < side; first += kColumnsAtOnce) {
    Cancellation::Check();
    vectors_.middleCols(first, std::min(kColumnsAtOnce, side - first)).applyOnTheLeft(reflections);
  }
}

template class HermitianSpectrum<double>;
template class HermitianSpectrum<std::complex<double>>;

}  // namespace lacuna
