// The residual of a few columns, as coordinate descent keeps it up to date.

#ifndef LACUNA_CORE_RECOVER_L1_BLOCK_RESIDUAL_H_
#define LACUNA_CORE_RECOVER_L1_BLOCK_RESIDUAL_H_

#include <memory>
#include <span>
#include <vector>

#include "core/operators/linear_operator.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// Work is counted in products of one matrix entry.
class BlockResidual {
 public:
  virtual ~BlockResidual() = default;

  virtual double Correlation(Index j) const = 0;  // Of column j with the residual.
  virtual void Move(Index j, double change) = 0;  // Follows that change of x_j.
  virtual double SquaredNorm() const = 0;

  // The products of the listed columns with each other, of which the lower triangle is filled in.
  virtual Buffer<double> Gram(std::span<const Index> entries) const = 0;

  virtual double ProductWork() const = 0;  // Of a correlation and a move for every column.
  virtual double GramWork() const = 0;     // Of one entry.

  double curvature(Index j) const { return curvatures_[j]; }  // The squared norm of a column.

  // Everything that moves change, to be copied and put back.
  Buffer<double>& state() { return state_; }

 protected:
  std::vector<double> curvatures_;
  Buffer<double> state_;
};

// Holds y - A x itself. y must be orthogonal to the directions that the columns have shares of.
std::unique_ptr<BlockResidual> ResidualOfColumns(StoredColumns columns, std::span<const double> y,
                                                 std::span<const double> x);

// The products of ever more columns of a dense matrix with each other. With many more rows than
// columns, a step of coordinate descent then costs next to nothing (Friedman and others, 2010).
class GrowingGram {
 public:
  // Adds the entries that it lacks. That reads the matrix once, and copies none of it.
  void Include(const LinearOperator& op, std::span<const Index> entries, Workspace& workspace);

  const std::vector<Index>& entries() const { return entries_; }  // In the order of their arrival.

  // Holds only the correlations of a residual with all those columns, and its squared norm. It
  // points into this object.
  std::unique_ptr<BlockResidual> Residual(std::span<const double> correlations,
                                          double squared_norm) const;

 private:
  std::vector<Index> entries_;
  Buffer<double> products_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_BLOCK_RESIDUAL_H_
