#include "core/recover/l1/support_finish.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/recover/greedy/subproblem.h"
#include "core/recover/l1/dual_search.h"
#include "core/recover/proof/least_squares.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

constexpr int kMostRounds = 10;
constexpr double kFullestSupport = 0.9;  // Of the equations; beyond it, least squares crawls.

double ResidualGoal(const L1Problem& problem) {
  const double y_norm = Norm(problem.y);
  if (!problem.misfit.exact())
    return std::max(problem.misfit.epsilon, 0.5 * kRoundingLevel * y_norm);
  return y_norm * (problem.op->traits().orthonormal_rows
                       ? 0.7 * problem.tolerance
                       : 0.1 * std::min(kRoundingLevel, problem.tolerance));
}

std::vector<Index> Support(const L1Problem& problem, std::span<const double> x,
                           Workspace& workspace) {
  const auto support = workspace.Borrow<Index>(problem.entries());
  return {support.begin(), support.begin() + FindSupport(x, problem.field(), support)};
}

// Zeroes the entries no larger than `floor`, and returns whether there were any.
bool Prune(std::span<double> x, Index width, double floor) {
  bool pruned = false;
  for (Index j = 0; j < std::ssize(x); j += width) {
    const std::span<double> entry = x.subspan(j, width);
    if (Norm(entry) > floor) continue;
    std::ranges::fill(entry, 0.0);
    pruned = true;
  }
  return pruned;
}

// Adds to `support` the columns that stand out in their correlation with the residual. Returns
// false if none does, which means that the residual is noise.
bool AddMissing(const L1Problem& problem, std::span<const double> residual,
                std::vector<Index>& support, Workspace& workspace) {
  const auto unit = workspace.Borrow<float>(problem.equations());
  const auto correlations = workspace.Borrow<float>(problem.unknowns());
  SetScaled(1 / Norm(residual), residual, unit);
  problem.op->ApplyAdjoint(unit, correlations, workspace);
  const auto squared = [&](Index j) { return Squared(problem.width(), correlations.data(), j); };
  float largest = 0;
  for (Index j = 0; j < problem.entries(); ++j) largest = std::max(largest, squared(j));
  const double mean = Dot(correlations, correlations) / problem.entries();
  const double noise = 2 * mean * std::log(problem.entries() + 1.0) / problem.width();
  if (!(largest > 1.2 * noise)) return false;
  const double floor = std::min<double>(largest, std::max(noise, 0.01 * largest));
  for (Index j = 0; j < problem.entries(); ++j) {
    if (squared(j) >= floor) support.push_back(j);
  }
  std::ranges::sort(support);
  support.erase(std::unique(support.begin(), support.end()), support.end());
  return true;
}

// Makes `x` fit the measurements with no entry to spare.
bool FitOnSupport(const Search& search, Buffer<double>& x) {
  const L1Problem& problem = search.l1();
  Workspace& workspace = search.workspace();
  const LeastSquaresGoal goal{.residual_norm = ResidualGoal(problem), .orthogonality = 1e-3};
  Buffer<double> residual(problem.equations());
  std::vector<Index> support = Support(problem, x, workspace);
  for (int round = 0; round < kMostRounds; ++round) {
    const Index count = std::ssize(support);
    if (count == 0 || count * problem.width() > kFullestSupport * problem.equations()) return false;
    const Subproblem part(problem, support);
    Buffer<double> values = part.Gather(x);
    const LeastSquaresEnd end = RefineLeastSquares(*part.problem().op, problem.y, goal, values,
                                                   residual, search.monitor(), workspace);
    if (end == LeastSquaresEnd::kGaveUp) return false;
    const double left = Norm(residual);
    part.Scatter(values, x);
    if (end == LeastSquaresEnd::kOrthogonal) {
      if (AddMissing(problem, residual, support, workspace)) continue;
      // Measurements rounded to float end here. The judge decides if that is close enough.
      if (left > 0.3 * problem.tolerance * Norm(problem.y)) return false;
    }
    const double error = std::max(left, 1e-15) / std::sqrt(count);
    if (!Prune(values, problem.width(), 8 * error)) return true;
    part.Scatter(values, x);
    support = Support(problem, x, workspace);
  }
  return false;
}

}  // namespace

bool IsNearlyExact(const L1Problem& problem) {
  return problem.misfit.lambda == 0 &&
         problem.misfit.epsilon <= 0.1 * problem.tolerance * Norm(problem.y);
}

bool SuitsSupportFinish(const L1Problem& problem) {
  return IsNearlyExact(problem) && problem.width() == Width(problem.field()) &&
         !problem.penalty.has_free_entries();
}

bool FinishOnSupport(const Search& search, Iterate iterate, std::string_view method) {
  if (FitOnSupport(search, iterate.x) && ProveByDualSearch(search, iterate, method)) return true;
  return search.monitor().Interrupted() && search.Submit(std::move(iterate), method);
}

}  // namespace lacuna
