// From a model and the arrays of one request to the problem that the solvers see, and back.

#ifndef LACUNA_CORE_MODEL_POSED_PROBLEM_H_
#define LACUNA_CORE_MODEL_POSED_PROBLEM_H_

#include <span>
#include <vector>

#include "core/model/model.h"
#include "core/model/problem.h"
#include "core/model/side_conditions.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// The model of `count` signals that share a support. Its vectors keep the values of one entry in
// all the signals together.
Model ForEachSignal(Model model, Index count);

// A request that has passed its checks.
struct Observations {
  const Model& single;                   // Of one signal.
  const Model& model;                    // Of all `count`.
  std::span<const double> measurements;  // In the model's `data_field`.
  Index count = 1;
  const SideConditions& side;
};

// The problem, without its misfit and its tolerance, and the arrays that it points into.
//
// Its operator is [P W A S; sqrt(ridge) I]. W weighs the rows, P takes out what an intercept
// explains, and S standardises the columns. Its measurements are divided by a power of two near
// their norm. That changes no digit of anything, and keeps every scale within the range of float.
class PosedProblem {
 public:
  PosedProblem(const Observations& given, Workspace& workspace);

  // The same unknown at the same scale, without the rows that are held out. `held` has an entry for
  // each measurement of one signal.
  PosedProblem(const PosedProblem& whole, const std::vector<bool>& held, Workspace& workspace);

  PosedProblem(const PosedProblem&) = delete;
  PosedProblem& operator=(const PosedProblem&) = delete;

  const Observations& given() const { return given_; }
  const Problem& problem() const { return problem_; }
  double scale() const { return scale_; }

  // Whether the problem's operator is the model's dictionary itself.
  bool is_plain() const { return problem_.op == given_.model.dictionary; }

  // W, with an entry for each measurement of one signal; empty for ones.
  std::span<const double> row_factors() const { return row_factors_; }
  double weight(Index row) const {
    return row_factors_.empty() ? 1 : row_factors_[row] * row_factors_[row];
  }
  double total_weight() const;
  Index kept_rows() const;  // The measurements, of all signals, whose weight is not zero.

  // S, with an entry for each entry of one signal; empty for ones.
  std::span<const double> column_scales() const { return column_scales_; }

  // y - A S x less the intercepts, in every row and without weights, at the problem's scale. There
  // is an intercept for each real of a row.
  struct Residual {
    Buffer<double> values;
    std::vector<double> intercepts;
  };
  Residual ResidualAt(std::span<const double> x, Workspace& workspace) const;

  // Takes the weighted means out of rows that are not weighted, and returns them.
  std::vector<double> RemoveMeans(std::span<double> rows) const;

  // Applies P to a vector of weighted rows. That changes nothing that a dual vector proves, except
  // to make it orthogonal to the intercept, as the caller's own check needs.
  void Centre(std::span<double> rows) const;

 private:
  Index row_reals() const {
    return given_.model.sensing->range().reals() / given_.single.outline.measurements.size;
  }
  Buffer<double> Unweighted() const;
  OperatorPtr Weighed(OperatorPtr op, Workspace& workspace) const;
  void Standardize(const LinearOperator& weighed, Workspace& workspace);
  void PoseOperator(double ridge, Workspace& workspace);
  void PoseMeasurements();
  void AddBounds(Workspace& workspace);
  void WeighTerm();

  Observations given_;
  Buffer<double> y_;
  std::vector<double> row_factors_;
  std::vector<double> column_scales_;
  double scale_ = 1;
  Problem problem_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_POSED_PROBLEM_H_
