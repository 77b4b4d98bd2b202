// Solves convex problems: one by itself, or the same one at one penalty after another.

#ifndef LACUNA_CORE_RECOVER_PATHS_CONVEX_H_
#define LACUNA_CORE_RECOVER_PATHS_CONVEX_H_

#include <optional>

#include "core/model/problem.h"
#include "core/recover/paths/cascade.h"
#include "core/recover/proof/judge.h"
#include "core/recover/proof/monitor.h"

namespace lacuna {

// The result is the judge's, with the limit that stopped the solve as its termination and the
// lambda in its report. Returns nothing if cancelled.
std::optional<Judgement> SolveConvex(Problem problem, Hints hints, Monitor& monitor,
                                     Workspace& workspace);

// Each solve starts from the last answer, and keeps whatever does not depend on the penalty.
class PenaltyPath {
 public:
  // The start may be empty.
  PenaltyPath(const Problem& problem, Iterate start, Monitor& monitor, Workspace& workspace);
  PenaltyPath(const PenaltyPath&) = delete;
  PenaltyPath& operator=(const PenaltyPath&) = delete;

  // As SolveConvex at AtPenalty, with the vectors left in `last`.
  std::optional<RecoveryReport> Solve(double lambda, double tolerance);

  const Iterate& last() const { return last_; }
  void StartAt(Iterate start);

 private:
  Problem given_;
  Problem problem_;  // Its products are counted.
  Monitor& monitor_;
  Workspace& workspace_;
  std::optional<Cascade> cascade_;
  Iterate last_;
  bool follows_ = false;  // Whether `last_` is the cascade's own answer.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_CONVEX_H_
