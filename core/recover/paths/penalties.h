// The range of penalties that is worth solving at.

#ifndef LACUNA_CORE_RECOVER_PATHS_PENALTIES_H_
#define LACUNA_CORE_RECOVER_PATHS_PENALTIES_H_

#include <vector>

#include "core/model/fit.h"
#include "core/model/problem.h"
#include "core/recover/proof/monitor.h"

namespace lacuna {

// The answer when the penalty is so large that only the free directions are used.
struct TopOfPath {
  Iterate answer;
  // The least penalty that gives it. With a transform or several terms, it is only an upper bound.
  double lambda = 0;
};

TopOfPath FindTopOfPath(Problem problem, Monitor& monitor, Workspace& workspace);

// By falling size, at the problem's scale. Listed values are divided by `scale`.
std::vector<double> Penalties(const PenaltyList& list, const TopOfPath& top, double scale);

// The problem at that penalty. At 0 it has no terms, and its misfit is the plain squared residual.
Problem AtPenalty(Problem problem, double lambda);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_PENALTIES_H_
