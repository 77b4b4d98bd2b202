// Plain l1 on a balanced fit as a second-order cone programme, and Mehrotra's predictor-corrector
// iteration for it. Its Newton systems are among the measurements, so a wide matrix is cheap.

#ifndef LACUNA_CORE_RECOVER_INTERIOR_L1_PROGRAM_H_
#define LACUNA_CORE_RECOVER_INTERIOR_L1_PROGRAM_H_

#include <span>
#include <vector>

#include "core/linalg/column_matrix.h"
#include "core/linalg/normal_matrix.h"
#include "core/recover/interior/cones.h"
#include "core/recover/interior/factored_fit.h"
#include "core/recover/proof/l1_problem.h"
#include "core/recover/proof/monitor.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Each entry of x has a cone (t, x) and costs a multiple of t; a non-negative one is t itself. A
// noise radius adds the cone (1, r / epsilon).
class L1Program final : public InteriorMethod {
 public:
  L1Program(const BalancedFit& fit, const L1Problem& problem, Monitor& monitor,
            Workspace& workspace);

  bool Start() override;
  bool Step() override;
  Estimate Assess() const override;
  Iterate Current() const override {
    return {Tails(point_.primal), {point_.h.begin(), point_.h.begin() + rank_}};
  }
  Buffer<double> SparseX() override;

 private:
  struct Point {
    std::vector<double> primal;  // The cones, one after another.
    std::vector<double> slack;   // The dual cones, likewise.
    std::vector<double> h;
  };

  Index cones() const { return entries_ + (fit_.misfit.epsilon > 0 ? 1 : 0); }
  template <typename Vector>
  auto Cone(Vector& v, Index cone) const {
    return std::span(v).subspan(cone * cone_size_, cone < entries_ ? cone_size_ : rank_ + 1);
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
  const Penalty penalty_;
  const Index entries_;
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

#endif  // LACUNA_CORE_RECOVER_INTERIOR_L1_PROGRAM_H_
