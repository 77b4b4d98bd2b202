// The nuclear norm as a semidefinite cone, with the scaling of Nesterov and Todd (1997).
//
// The primal point is Z = [U, X; X*, V], which costs weight trace(Z) / 2. The dual point is
// S = [weight I, -P; -P*, weight I], where P is the force. Both must stay positive definite.

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>

#include "core/linalg/vectors.h"
#include "core/recover/interior/constraints.h"

namespace lacuna {
namespace {

using Matrix = Eigen::MatrixXd;
using Column = Eigen::VectorXd;
using Spectrum = Eigen::SelfAdjointEigenSolver<Matrix>;

Eigen::Map<const Column> View(std::span<const double> v) { return {v.data(), std::ssize(v)}; }
Eigen::Map<Column> Edit(std::span<double> v) { return {v.data(), std::ssize(v)}; }

Matrix Sandwich(const Matrix& outer, const Matrix& inner) {
  return Matrix(outer * inner) * Matrix(outer.transpose());
}

double LeastEigenvalue(const Matrix& symmetric) {
  return Spectrum(symmetric, Eigen::EigenvaluesOnly).eigenvalues()[0];
}

class NuclearCost final : public Constraint {
 public:
  NuclearCost(const NormPart& part, double weight)
      : width_(Width(part.field)),
        rows_(part.rows * width_),
        columns_(std::ssize(part.reals) / part.rows),
        size_(rows_ + columns_),
        weight_(weight / width_),
        force_(Column::Zero(std::ssize(part.reals))),
        force_step_(force_),
        primal_step_(Matrix::Zero(size_, size_)),
        dual_step_(primal_step_) {}

  double degree() const override { return size_ / 2.0; }
  double Size(std::span<const double> v) const override { return Cost(v); }
  std::span<const double> force() const override {
    return {force_.data(), static_cast<std::size_t>(force_.size())};
  }

  // The eigenvalues of the symmetric form are the singular values, with both signs.
  double Cost(std::span<const double> v) const override {
    return weight_ *
           Spectrum(Symmetric(View(v)), Eigen::EigenvaluesOnly).eigenvalues().cwiseAbs().sum() / 2;
  }

  cone::Products ProductsAfter(double length) const override {
    const Eigen::LLT<Matrix> root(Matrix(primal_ + length * primal_step_));
    if (root.info() != Eigen::Success) return {0, 0};
    const Matrix product = Sandwich(root.matrixU(), dual_ + length * dual_step_);
    return {product.trace() / 2, LeastEigenvalue(product)};
  }

  void Start(std::span<const double> v, double product) override {
    primal_ = Symmetric(View(v)) + product / weight_ * Matrix::Identity(size_, size_);
    dual_ = weight_ * Matrix::Identity(size_, size_);
  }

  // A change d of the force moves X by M d, where M is found column by column. With M = C C*, L is
  // the inverse of C.
  bool Weigh(RowBlock& rows) override {
    if (!started()) {
      SetScaled(weight_, rows.values, rows.values);
      return true;
    }
    if (!Scale()) return false;
    const Matrix top = scaling_.topLeftCorner(rows_, rows_);
    const Matrix across = scaling_.topRightCorner(rows_, columns_);
    const Matrix bottom = scaling_.bottomRightCorner(columns_, columns_);
    Matrix compliance(force_.size(), force_.size());
    for (Index k = 0; k < force_.size(); ++k) {
      const Matrix unit = Embedded(Column::Unit(force_.size(), k)) / width_;
      compliance.col(k) =
          Entries(top * Matrix(unit * bottom) + across * Matrix(Matrix(unit.transpose()) * across));
    }
    compliance_.compute(compliance);
    if (compliance_.info() != Eigen::Success) return false;
    Eigen::Map<Matrix> block(rows.values.data(), rows.height, std::ssize(rows.columns));
    compliance_.matrixL().solveInPlace(block);
    return true;
  }

  // In the scaled space, where both points are the diagonal D:  D o aim = product - D^2 -
  // curvature.
  void Aim(std::span<const double> v, double product, double correction,
           std::span<double> target) override {
    if (!started()) return SetScaled(-weight_, v, target);
    Matrix wanted = (product - middle_.array().square()).matrix().asDiagonal();
    if (correction > 0) {
      const Matrix curvature =
          Sandwich(inverse_root_, primal_step_) * Sandwich(root_.transpose(), dual_step_);
      wanted -= correction / 2 * (curvature + curvature.transpose());
    }
    for (Index j = 0; j < size_; ++j) wanted.col(j).array() *= 2 / (middle_.array() + middle_[j]);
    aim_ = Sandwich(root_, wanted);
    Edit(target) = compliance_.matrixL().solve(Entries(aim_.topRightCorner(rows_, columns_))) -
                   Column(compliance_.matrixU() * force_);
  }

  // d_primal + W d_dual W = aim.
  double Direct(std::span<const double> change, std::span<const double> excess) override {
    force_step_ = compliance_.matrixU().solve(Column(View(excess))) - force_;
    dual_step_ = -Symmetric(force_step_) / width_;
    const Matrix step = aim_ - Sandwich(scaling_, dual_step_);
    primal_step_ = Symmetric(View(change));
    primal_step_.topLeftCorner(rows_, rows_) = step.topLeftCorner(rows_, rows_);
    primal_step_.bottomRightCorner(columns_, columns_) = step.bottomRightCorner(columns_, columns_);
    if (!primal_step_.allFinite()) return 0;
    const Column whiten = middle_.array().rsqrt();
    const double steepest =
        -std::min(LeastEigenvalue(Sandwich(whiten.asDiagonal() * inverse_root_, primal_step_)),
                  LeastEigenvalue(Sandwich(whiten.asDiagonal() * root_.transpose(), dual_step_)));
    return steepest > 0 ? 1 / steepest : std::numeric_limits<double>::infinity();
  }

  void Advance(double length) override {
    primal_ += length * primal_step_;
    dual_ += length * dual_step_;
    force_ += length * force_step_;
  }

 private:
  bool started() const { return primal_.size() > 0; }

  // Finds the G for which G* S G and inverse(G) Z inverse(G*) are one diagonal matrix, and W = G
  // G*.
  bool Scale() {
    const Eigen::LLT<Matrix> cholesky(primal_);
    if (cholesky.info() != Eigen::Success) return false;
    const Spectrum spectrum(Sandwich(cholesky.matrixU(), dual_));
    if (!(spectrum.eigenvalues()[0] > 0)) return false;
    middle_ = spectrum.eigenvalues().array().sqrt();
    root_ = Matrix(cholesky.matrixL()) *
            Matrix(spectrum.eigenvectors() * Column(middle_.array().rsqrt()).asDiagonal());
    inverse_root_ =
        Matrix(Column(middle_.array().inverse()).asDiagonal() * root_.transpose()) * dual_;
    scaling_ = root_ * Matrix(root_.transpose());
    return true;
  }

  // A complex entry becomes the block [re, -im; im, re], which repeats every singular value.
  Matrix Embedded(const Column& v) const {
    Matrix x(rows_, columns_);
    for (Index j = 0; j < columns_; j += width_) {
      x.col(j) = v.segment(j / width_ * rows_, rows_);
      for (Index i = 0; width_ == 2 && i < rows_; i += 2) {
        x(i, j + 1) = -x(i + 1, j);
        x(i + 1, j + 1) = x(i, j);
      }
    }
    return x;
  }

  // The v whose embedding is nearest.
  Column Entries(const Matrix& x) const {
    Column v(force_.size());
    for (Index j = 0; j < columns_; j += width_) {
      auto column = v.segment(j / width_ * rows_, rows_);
      column = x.col(j);
      for (Index i = 0; width_ == 2 && i < rows_; i += 2) {
        column[i] = (column[i] + x(i + 1, j + 1)) / 2;
        column[i + 1] = (column[i + 1] - x(i, j + 1)) / 2;
      }
    }
    return v;
  }

  // [0, X; X*, 0].
  Matrix Symmetric(const Column& v) const {
    Matrix whole = Matrix::Zero(size_, size_);
    whole.topRightCorner(rows_, columns_) = Embedded(v);
    return whole + whole.transpose();
  }

  Index width_;
  Index rows_, columns_, size_;  // Of the real X, and their sum.
  double weight_;
  Column force_, force_step_;
  Matrix primal_step_, dual_step_, primal_, dual_, aim_;
  Column middle_;                         // D.
  Matrix root_, inverse_root_, scaling_;  // G, its inverse and W.
  Eigen::LLT<Matrix> compliance_;
};

}  // namespace

ConstraintPtr MakeNuclearCost(const NormPart& part, double weight) {
  return std::make_unique<NuclearCost>(part, weight);
}

}  // namespace lacuna
