// Pursuits that choose a whole support at each step.

#include <algorithm>
#include <iterator>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/scaling.h"
#include "core/recover/greedy/methods.h"

namespace lacuna {

Buffer<double> ThresholdingPursuit(const UnitColumns& columns, L1Problem problem,
                                   const SparsityFit& fit, Monitor& monitor, Workspace& workspace) {
  constexpr int kPatience = 10;  // Steps without a smaller residual.
  problem.op = &columns.op();
  const Index width = problem.width();
  Buffer<double> x(problem.unknowns(), 0.0);
  Buffer<double> best = x;
  Buffer<double> residual(problem.y.begin(), problem.y.end());
  Buffer<double> proxy(problem.unknowns());
  std::vector<Index> support;
  const auto unscaled = [&] {
    Buffer<double> coefficients(best.size());
    ScaleEntries(best, columns.scales(), coefficients);
    return coefficients;
  };
  double least = Norm(residual);
  for (int idle = 0; idle < kPatience && least > std::max(kExactEnough, problem.misfit.epsilon);
       ++idle) {
    problem.op->ApplyAdjoint(residual, proxy, workspace);
    monitor.CountPasses(1);
    if (fit.method == SparseMethod::kCosamp) {
      // Least squares decides among the candidates, so there must be fewer of them than equations.
      const Index room = std::max(problem.equations() / width - std::ssize(support), Index{1});
      std::vector<Index> merged;
      std::ranges::set_union(support, LargestEntries(proxy, width, std::min(2 * fit.terms, room)),
                             std::back_inserter(merged));
      FitOnEntries(problem, std::move(merged), x, monitor, workspace);
    } else {
      AddScaled(1, proxy, x);
    }
    const std::vector<Index> previous = std::exchange(support, LargestEntries(x, width, fit.terms));
    if (support == previous) break;
    residual = FitOnEntries(problem, support, x, monitor, workspace);
    if (const double norm = Norm(residual); norm < least) {
      if (norm < 0.999 * least) idle = 0;
      least = norm;
      best = x;
    }
    if (!monitor.Continue({.residual_norm = least}, unscaled)) break;
  }
  return unscaled();
}

}  // namespace lacuna
