// A problem on some of its entries.

#ifndef LACUNA_CORE_RECOVER_GREEDY_SUBPROBLEM_H_
#define LACUNA_CORE_RECOVER_GREEDY_SUBPROBLEM_H_

#include <span>
#include <vector>

#include "core/operators/linear_operator.h"
#include "core/recover/proof/l1_problem.h"
#include "core/runtime/buffer.h"

namespace lacuna {

class Subproblem {
 public:
  // An operator that cannot restrict itself is applied whole, to a padded vector.
  Subproblem(const L1Problem& whole, std::vector<Index> entries);
  Subproblem(const Subproblem&) = delete;
  Subproblem& operator=(const Subproblem&) = delete;

  const L1Problem& problem() const { return problem_; }
  std::span<const Index> entries() const { return entries_; }

  Buffer<double> Gather(std::span<const double> whole) const;
  // The other entries of `whole` become zero.
  void Scatter(std::span<const double> part, std::span<double> whole) const;

 private:
  std::vector<Index> entries_;
  std::vector<double> weights_;
  OperatorPtr op_;
  L1Problem problem_;
};

// Whether products with `count` of the operator's columns cost less than with all.
bool RestrictsCheaply(const LinearOperator& op, Index count);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_GREEDY_SUBPROBLEM_H_
