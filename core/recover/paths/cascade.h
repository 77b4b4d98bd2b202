// Runs the solvers of a convex problem in turn, until the judge is satisfied.

#ifndef LACUNA_CORE_RECOVER_PATHS_CASCADE_H_
#define LACUNA_CORE_RECOVER_PATHS_CASCADE_H_

#include <limits>
#include <optional>

#include "core/recover/greedy/unit_columns.h"
#include "core/recover/l1/coordinate_descent.h"
#include "core/recover/proof/judge.h"
#include "core/recover/splitting/search.h"

namespace lacuna {

// What may speed a solve up.
struct Hints {
  const Iterate* start = nullptr;  // A guess, or the answer to a neighbouring problem.
  BatchShare shared = {};
  bool on_path = false;  // Whether other penalties will follow.
};

// The cheapest solver goes first and the surest last:
//
//   solver            runs on
//   simplest answer   problems that zero or the free directions fit, and open least squares
//   shared pursuit    exact l1 fits in a batch on a stored matrix
//   message passing   exact l1 fits
//   coordinates       the Lasso on a real matrix
//   splitting         everything; with working sets and an early finish on l1
//   interior point    what can be written out
//   least residual    fits that none of those met, to prove them infeasible
class Cascade {
 public:
  Cascade(const Problem& problem, double reach, Monitor& monitor, Workspace& workspace);

  Judge& judge() { return *judge_; }

  // `budget` limits the work of the splitting solver.
  void Run(const Hints& hints, double budget = std::numeric_limits<double>::infinity());

  // Begins again, once the problem's penalty or tolerance has changed.
  void Renew();

  // Goes on from the last answer, if coordinate descent found that. Returns whether it settled the
  // matter.
  bool FollowPath();

  // Of the minimisers of open least squares, the one of least norm lies in the span of the rows.
  void PreferLeastNorm();

 private:
  double Radius() const;
  bool TryBatch(const BatchShare& shared);
  Iterate WithDual(Iterate start) const;
  bool SolveStandard(const Search& search, bool on_path, double budget);
  bool ExamineFit(Buffer<double> x, double budget);

  const Problem& problem_;
  Monitor& monitor_;
  Workspace& workspace_;
  FreeDirections free_;
  std::optional<Judge> judge_;
  std::optional<StandardForm> form_;
  std::optional<CoordinateDescent> descent_;
  bool descent_answered_ = false;
  Iterate start_;
  bool known_to_fit_ = false;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_CASCADE_H_
