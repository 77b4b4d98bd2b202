// Eigenvalues and eigenvectors of a dense matrix, in steps that can be cancelled.

#ifndef LACUNA_CORE_LINALG_HERMITIAN_SPECTRUM_H_
#define LACUNA_CORE_LINALG_HERMITIAN_SPECTRUM_H_

#include <Eigen/Core>

namespace lacuna {

// Eigen's solver cannot be stopped, and takes seconds at a side of 1000. This is the same method
// (Golub and Van Loan, 8.3), made of its reflections and rotations. Scalar is double or complex.
template <typename Scalar>
class HermitianSpectrum {
 public:
  using Matrix = Eigen::MatrixX<Scalar>;

  // Only the lower triangle is read.
  explicit HermitianSpectrum(Matrix matrix, bool with_vectors = true);

  const Eigen::VectorXd& values() const { return values_; }  // They ascend.
  const Matrix& vectors() const { return vectors_; }

 private:
  Eigen::VectorXd values_;
  Matrix vectors_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_HERMITIAN_SPECTRUM_H_
