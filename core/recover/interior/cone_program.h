// A fit on a factored matrix as a second-order cone programme, and Mehrotra's predictor-corrector
// iteration for it.

#ifndef LACUNA_CORE_RECOVER_INTERIOR_CONE_PROGRAM_H_
#define LACUNA_CORE_RECOVER_INTERIOR_CONE_PROGRAM_H_

#include <span>
#include <vector>

#include "core/linalg/column_matrix.h"
#include "core/linalg/normal_matrix.h"
#include "core/recover/interior/cones.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/problem.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// With r the residual, B x + diag(slack) r = b. B has full row rank and is well conditioned. The
// fit is that of Problem: norm(r) <= epsilon, or a cost of norm(r)^2 / (2 lambda).
struct BalancedFit {
  const double* matrix = nullptr;  // B, column-major, with as many rows as b.
  Index stride = 0;
  Index entries = 0;
  Penalty penalty;
  std::vector<double> b;
  std::vector<double> slack;
  double epsilon = 0;
  double lambda = 0;
};

// Each entry of x has a cone (t, x) and costs a multiple of t; a non-negative one is t itself. A
// noise radius adds the cone (1, r / epsilon).
class ConeProgram {
 public:
  ConeProgram(const BalancedFit& fit, Monitor& monitor, Workspace& workspace);

  // Each returns false if it was interrupted or broke down, and then changes nothing.
  bool Start();
  bool Step();

  // The gap covers the equations' residual too.
  Estimate Assess() const;

  Buffer<double> x() const { return Tails(point_.primal); }
  // The multipliers of the rows of B.
  std::span<const double> dual() const { return std::span(point_.h).first(rank_); }

  // x with exact zeros where the last step was heading for them, corrected to fit as before.
  Buffer<double> SparseX();

 private:
  struct Point {
    std::vector<double> primal;  // The cones, one after another.
    std::vector<double> slack;   // The dual cones, likewise.
    std::vector<double> h;
  };

  Index cones() const { return fit_.entries + (fit_.epsilon > 0 ? 1 : 0); }
  template <typename Vector>
  auto Cone(Vector& v, Index cone) const {
    return std::span(v).subspan(cone * cone_size_, cone < fit_.entries ? cone_size_ : rank_ + 1);
  }
  Buffer<double> Tails(std::span<const double> cones) const;

  std::vector<double> Shortfall(const Point& point, std::span<const double> target) const;
  std::vector<double> DualShortfall() const;
  std::vector<double> Transposed(std::span<const double> h) const;
  bool FactorNormalMatrix();
  void AddBall();
  void Correct(Point& point, std::span<const double> target, bool sparse) const;
  Point Direction(std::vector<double> primal) const;
  double LargestStep(const Point& direction) const;
  std::vector<double> CentringTerm(const Point& affine, double target) const;

  const BalancedFit& fit_;
  Monitor& monitor_;
  Workspace& workspace_;
  const Index rank_;
  const Index cone_size_;  // Of an entry, whose x is at its end.
  std::vector<Index> columns_;
  ColumnMatrix<double> matrix_;
  std::vector<double> target_;  // b, and 1 for the head of the noise cone.
  NormalMatrix normal_;
  Point point_;
  std::vector<double> axes_;
  std::vector<cone::Scaling> scalings_;
  std::vector<bool> vanishing_;
  // Every entry starts at the highest cost, and this share of the way to its own is still to go.
  double dearest_ = 1;
  double unpaid_ = 1;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_INTERIOR_CONE_PROGRAM_H_
