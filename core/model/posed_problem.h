// From a model and the arrays of one request to the problem that the solvers see.

#ifndef LACUNA_CORE_MODEL_POSED_PROBLEM_H_
#define LACUNA_CORE_MODEL_POSED_PROBLEM_H_

#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/model/model.h"
#include "core/model/problem.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// What a request adds to its model. Any array may be empty.
struct SideConditions {
  // What each coefficient's magnitude is multiplied by. Zero leaves it free, and infinity holds it
  // at zero. Total variation has one per sample, and like other transforms that are not unitary
  // needs them positive and finite.
  SharedValues weights = {};
  bool nonnegative = false;  // Of the coefficients. The model must have a real signal.
  // One for all entries of the signal, or one for each. The model must be `bounded`.
  SharedValues lower = {};
  SharedValues upper = {};
  // What each measurement's squared residual is multiplied by. Zero drops it, whatever its value.
  SharedValues sample_weights = {};
};

// For `count` signals that share a support.
absl::Status CheckSideConditions(const Model& model, Index count, const SideConditions& side);

// The model of `count` signals that share a support. Its vectors keep the values of one entry in
// all the signals together.
Model ForEachSignal(Model model, Index count);

// The problem, without its misfit and its tolerance, and the arrays that it points into.
//
// It works on measurements divided by a power of two near their norm. That changes no digit of
// anything, and keeps every scale within the range of float.
class PosedProblem {
 public:
  // `model` is of `count` signals, and `measurements` are in its `data_field`. All has been
  // checked.
  PosedProblem(const Model& model, std::span<const double> measurements, Index count,
               const SideConditions& side, Workspace& workspace);

  PosedProblem(const PosedProblem&) = delete;
  PosedProblem& operator=(const PosedProblem&) = delete;

  const Problem& problem() const { return problem_; }
  double scale() const { return scale_; }

  // What the rows of the caller's operator were multiplied by; empty for ones.
  std::span<const double> row_factors() const { return row_factors_; }

  // The measurements whose weight is not zero.
  Index kept_rows() const;

 private:
  void WeighSamples(Index count, std::span<const double> sample_weights);
  void AddBounds(Index count, const SideConditions& side, Workspace& workspace);
  void WeighTerm(std::span<const double> weights);

  Buffer<double> y_;
  std::vector<double> row_factors_;
  double scale_ = 1;
  Problem problem_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_POSED_PROBLEM_H_
