// A problem's fit in the coordinates of a pivoted QR factorisation of its operator, and the way
// back.

#ifndef LACUNA_CORE_RECOVER_INTERIOR_FACTORED_FIT_H_
#define LACUNA_CORE_RECOVER_INTERIOR_FACTORED_FIT_H_

#include <optional>
#include <span>
#include <vector>

#include "core/linalg/pivoted_qr.h"
#include "core/model/problem.h"
#include "core/recover/proof/monitor.h"

namespace lacuna {

// With r the residual, B x + diag(slack) r = b. B has full row rank and is well conditioned, as the
// ill-conditioning of the operator has gone into `slack`.
struct BalancedFit {
  const double* matrix = nullptr;  // B, column-major, with as many rows as b.
  Index stride = 0;
  std::vector<double> b;
  std::vector<double> slack;
  Misfit misfit;
};

class FactoredFit {
 public:
  // Scaling rows leaves an exact fit as it is, and keeps small rows from being lost to rounding.
  // Returns nothing if it is interrupted.
  static std::optional<FactoredFit> Make(const Problem& problem, bool scale_rows, Monitor& monitor,
                                         Workspace& workspace);

  // The norm of what no x can fit, and that as a share of the whole.
  double outside() const;
  double outside_share() const { return outside() / y_norm_; }

  // The fit in units where the first pivot and y are 1. Of a noise radius, it gets what the part
  // outside the range leaves over.
  BalancedFit Fit() const;

  // What takes an x of that fit to one of the problem.
  double x_scale() const { return y_norm_ / unit_; }
  Estimate Unscale(Estimate estimate) const;

  // The dual vector for the problem's rows. With noise it is a multiple of the whole residual.
  Buffer<double> Dual(const BalancedFit& fit, std::span<const double> multipliers) const;

 private:
  FactoredFit(const Problem& problem, PivotedQr qr, std::vector<double> row_scales);

  const Problem* problem_;
  PivotedQr qr_;
  std::vector<double> row_scales_;
  std::vector<double> rotated_;
  double y_norm_;
  double unit_;
};

// An interior-point method on a balanced fit.
class InteriorMethod {
 public:
  virtual ~InteriorMethod() = default;

  // Each returns false if it was interrupted or broke down, and then changes nothing.
  virtual bool Start() = 0;
  virtual bool Step() = 0;

  // The gap covers the equations' residual too.
  virtual Estimate Assess() const = 0;

  // Its h holds the multipliers of the rows of B.
  virtual Iterate Current() const = 0;

  // x with exact zeros where the last step was heading for them, corrected to fit as before.
  virtual Buffer<double> SparseX() = 0;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_INTERIOR_FACTORED_FIT_H_
