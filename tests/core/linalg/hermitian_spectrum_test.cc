#include "core/linalg/hermitian_spectrum.h"

#include <gtest/gtest.h>

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <complex>

namespace lacuna {
namespace {

template <typename Scalar>
void ExpectAsEigenHasIt() {
  using Matrix = Eigen::MatrixX<Scalar>;
  for (const int side : {1, 2, 3, 17, 70}) {
    for (const int rank : {0, 1, side / 2, side}) {
      for (const double unit : {1e-150, 1.0, 1e150}) {
        const Matrix root = Matrix::Random(side, rank);
        const Matrix a = root * root.adjoint() - (rank % 2) * Matrix::Identity(side, side);
        const HermitianSpectrum<Scalar> spectrum(unit * a);
        const Eigen::VectorXd values = spectrum.values() / unit;
        const Matrix& vectors = spectrum.vectors();
        EXPECT_LT((values - Eigen::SelfAdjointEigenSolver<Matrix>(a).eigenvalues()).norm(), 1e-11);
        EXPECT_LT((a * vectors - vectors * values.asDiagonal()).norm(), 1e-11);
        EXPECT_TRUE(vectors.isUnitary(1e-13));
        EXPECT_EQ(HermitianSpectrum<Scalar>(unit * a, false).values(), spectrum.values());
      }
    }
  }
}

TEST(HermitianSpectrum, Real) { ExpectAsEigenHasIt<double>(); }
TEST(HermitianSpectrum, Complex) { ExpectAsEigenHasIt<std::complex<double>>(); }

}  // namespace

}  // namespace lacuna
