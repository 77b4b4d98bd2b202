#include "core/recover/paths/penalties.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/operators/sizes.h"
#include "core/recover/proof/dual_repair.h"
#include "core/recover/proof/free_directions.h"
#include "core/recover/proof/judge.h"

namespace lacuna {

// The answer is optimal once the terms' duals can make up A* r, for its residual r.
TopOfPath FindTopOfPath(Problem problem, Monitor& monitor, Workspace& workspace) {
  problem.op = monitor.Counted(problem.op);
  const FreeDirections free(problem, Reach(*problem.op, workspace), monitor, workspace);
  Buffer<double> residual(problem.y.begin(), problem.y.end());
  Buffer<double> x =
      free.empty() ? Buffer<double>(problem.unknowns(), 0.0) : free.RemoveAll(residual);
  if (problem.bounds) {
    Clip(problem, x);
    problem.op->Residual(x, problem.y, residual, workspace);
  }
  if (SafeNorm(residual) <= kRoundingLevel * SafeNorm(problem.y)) return {{std::move(x)}};
  Buffer<double> correlations(problem.unknowns());
  Buffer<double> missing(problem.unknowns());
  problem.op->ApplyAdjoint(residual, correlations, workspace);
  Multipliers<double> multipliers;
  FindMissing<double>(problem, x, correlations, multipliers, missing, workspace);
  return {{std::move(x)}, Repair<double>(problem, missing, multipliers, workspace)};
}

std::vector<double> Penalties(const PenaltyList& list, const TopOfPath& top, double scale) {
  constexpr double kDepth = 1e-3;  // As in scikit-learn.
  std::vector<double> penalties = list.values;
  for (double& penalty : penalties) penalty /= scale;
  for (Index k = std::ssize(penalties); k < list.size(); ++k)
    penalties.push_back((std::isnormal(top.lambda) ? top.lambda : 1) *
                        std::pow(kDepth, k / std::max(list.count - 1.0, 1.0)));
  std::ranges::sort(penalties, std::greater<>());
  return penalties;
}

Problem AtPenalty(Problem problem, double lambda) {
  if (lambda == 0) return LeastSquaresOf(problem);
  problem.misfit = {.lambda = lambda};
  return problem;
}

}  // namespace lacuna
