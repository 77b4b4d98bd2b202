// The problem as the first-order solvers see it.

#ifndef LACUNA_CORE_RECOVER_SEARCH_H_
#define LACUNA_CORE_RECOVER_SEARCH_H_

#include <span>
#include <string_view>
#include <vector>

#include "core/linalg/buffer.h"
#include "core/linalg/workspace.h"
#include "core/operators/linear_operator.h"
#include "core/recover/judge.h"
#include "core/recover/monitor.h"
#include "core/recover/problem.h"

namespace lacuna {

// A primal and a dual vector.
struct Iterate {
  Buffer<double> x;
  Buffer<double> h;
};

// Where column norms are known, the columns are scaled to 1 and the weights make up for it, so that
// their scale costs no iterations. Every product is counted.
class Search {
 public:
  Search(const Problem& original, Judge& judge, Monitor& monitor, Workspace& workspace);

  // Whether the operator's columns are within the range of float products.
  static bool Suits(const Problem& original);

  const Problem& problem() const { return problem_; }
  Monitor& monitor() const { return monitor_; }
  Workspace& workspace() const { return workspace_; }

  // The caller's coefficients for an x of the scaled problem.
  Buffer<double> Unscale(Buffer<double> x) const;

  // Hands the pair to the judge, and returns whether it is converged.
  bool Submit(const Iterate& iterate, std::string_view method) const;

 private:
  std::vector<double> scales_;
  OperatorPtr op_;
  Problem problem_;
  Judge& judge_;
  Monitor& monitor_;
  Workspace& workspace_;
};

// A problem on some of its entries.
class Subproblem {
 public:
  // `entries` ascend. An operator that cannot restrict itself is applied whole, to a padded vector.
  Subproblem(const Problem& whole, std::vector<Index> entries);
  Subproblem(const Subproblem&) = delete;
  Subproblem& operator=(const Subproblem&) = delete;

  const Problem& problem() const { return problem_; }
  std::span<const Index> entries() const { return entries_; }

  Buffer<double> Gather(std::span<const double> whole) const;
  void Scatter(std::span<const double> part, std::span<double> whole) const;

 private:
  std::vector<Index> entries_;
  std::vector<double> weights_;
  OperatorPtr op_;
  Problem problem_;
};

// Whether products with `count` of the operator's columns cost less than with all.
bool RestrictsCheaply(const LinearOperator& op, Index count);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SEARCH_H_
