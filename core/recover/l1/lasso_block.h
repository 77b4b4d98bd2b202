// The Lasso on some columns of a real matrix:
//
//   minimise  norm(y - A x)^2 / 2 + sum of threshold_j |x_j|,   with each x_j within its bounds.

#ifndef LACUNA_CORE_RECOVER_L1_LASSO_BLOCK_H_
#define LACUNA_CORE_RECOVER_L1_LASSO_BLOCK_H_

#include <memory>
#include <span>
#include <vector>

#include "core/recover/l1/block_residual.h"
#include "core/recover/proof/monitor.h"
#include "core/runtime/buffer.h"

namespace lacuna {

struct Coordinate {
  double threshold = 0;
  double lower = 0;
  double upper = 0;
};

// The objective and the relative gap at x, given A* r and the squared norm of the residual r.
Estimate AssessLasso(std::span<const Coordinate> coordinates, std::span<const double> x,
                     std::span<const double> correlations, double squared_residual);

// Every method leaves the objective no higher. Work is counted in products of one matrix entry.
class LassoBlock {
 public:
  // The largest support that a Newton step takes on. Its matrix then has 18 MB.
  static constexpr Index kMostNewtonEntries = 1500;

  // The residual is that of x.
  LassoBlock(std::unique_ptr<BlockResidual> residual, std::vector<Coordinate> coordinates,
             std::vector<double> x);

  // Moves to the nearest point within the bounds, unless that is worse.
  void TakeIfBetter(std::vector<double> x);

  // Minimises over each coordinate in turn.
  void Sweep();
  double SweepWork() const;

  // Jumps to where the sweeps since the last jump are heading (Bertrand and Massias, 2021).
  void Extrapolate();

  // Solves on the support, which sweeps approach very slowly where columns are nearly parallel.
  // Returns its work, which is about NewtonWork if few entries leave.
  double Newton(Monitor& monitor);
  double NewtonWork() const;

  Estimate Assess() const;
  std::vector<double> Correlations() const;
  const std::vector<double>& x() const { return x_; }

 private:
  double Objective() const;
  std::vector<Index> FreeEntries() const;

  std::unique_ptr<BlockResidual> residual_;
  std::vector<Coordinate> coordinates_;
  std::vector<double> x_;
  std::vector<std::vector<double>> history_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_LASSO_BLOCK_H_
