#include "core/recover/l1/shared_pursuit.h"

#include <span>
#include <utility>
#include <vector>

#include "core/recover/greedy/growing_support.h"
#include "core/recover/greedy/methods.h"

namespace lacuna {

bool SolveBySharedPursuit(const L1Problem& problem, const BatchShare& batch, Judge& judge,
                          Monitor& monitor, Workspace& workspace) {
  constexpr int kMostRounds = 10;
  constexpr double kViolated = 0.999;  // Leaves room for the error of float correlations.
  constexpr double kPinned = 0.9;
  const UnitColumns& shared = *batch.columns;
  const Index width = problem.width();
  const Index rows = problem.equations() / width;
  Pursuit guess = MatchingPursuit(shared, problem.y, batch.correlations, {.terms = rows / 6},
                                  monitor, workspace);
  if (guess.residual_norm > kExactEnough) return false;

  GrowingSupport held(shared, workspace);
  std::vector<double> targets;
  std::vector<char> is_held(problem.entries(), 0);
  const auto bound = [&](Index j) { return problem.penalty.weight(j) * shared.scales()[j]; };
  const auto hold = [&](Index j, const auto* direction, double share) {
    is_held[j] = 1;
    held.Add(j);
    const double factor = share * bound(j) / Magnitude(width, direction, j);
    for (const Index place : held.places().subspan(targets.size()))
      targets.push_back(factor * direction[place]);
  };
  for (const Index j : LargestEntries(guess.x, width, rows)) hold(j, guess.x.data(), 1);

  Buffer<float> correlations(problem.unknowns());
  for (int round = 0; round < kMostRounds && 2 * held.size() < problem.equations(); ++round) {
    std::vector<double> weights = targets;
    held.SolveGram(weights);
    shared.ApplyGram(held.places(), weights, 1, correlations, workspace);
    const Index before = held.size();
    for (Index j = 0; j < problem.entries(); ++j) {
      const double limit = kViolated * bound(j);
      if (Squared(width, correlations.data(), j) > limit * limit && is_held[j] == 0)
        hold(j, correlations.data(), kPinned);
    }
    if (held.size() > before) continue;
    Buffer<double> h(problem.equations(), 0.0);
    held.AddCombination(1, weights, h);
    return judge.Submit({std::move(guess.x), std::move(h)}, "matching pursuit, support finish");
  }
  return false;
}

}  // namespace lacuna
