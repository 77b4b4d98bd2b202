// The problem as the first-order solvers see it.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_SEARCH_H_
#define LACUNA_CORE_RECOVER_SPLITTING_SEARCH_H_

#include <string_view>
#include <vector>

#include "core/operators/linear_operator.h"
#include "core/recover/proof/judge.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/problem.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Where column norms are known, the columns are scaled to 1 and the weights make up for it, so that
// their scale costs no iterations. Every product is counted.
class Search {
 public:
  Search(const Problem& original, Judge& judge, Monitor& monitor, Workspace& workspace);

  // Whether the operator's columns are within the range of float products.
  static bool Suits(const Problem& original);

  const Problem& problem() const { return problem_; }
  bool has_unit_columns() const { return !scales_.empty(); }
  Monitor& monitor() const { return monitor_; }
  Workspace& workspace() const { return workspace_; }

  // The original problem's x for one of the scaled problem, and back.
  Buffer<double> Unscale(Buffer<double> x) const;
  Buffer<double> Rescale(Buffer<double> x) const;

  // Hands the pair to the judge, and returns whether it is converged.
  bool Submit(Iterate iterate, std::string_view method) const;

 private:
  std::vector<double> scales_;
  std::vector<double> weights_;
  OperatorPtr op_;
  Problem problem_;
  Judge& judge_;
  Monitor& monitor_;
  Workspace& workspace_;
};

// An estimate of the operator's norm that is more likely low than high.
double EstimateStretch(const LinearOperator& op, Workspace& workspace);

// What takes each column to unit norm.
std::vector<double> UnitScales(std::span<const double> norms);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_SEARCH_H_
