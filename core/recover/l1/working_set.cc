#include "core/recover/l1/working_set.h"

#include <algorithm>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/recover/greedy/subproblem.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

constexpr Index kLeastSpare = 32;
constexpr double kLargestExcess = 1.4;  // A set this much larger than needed is worth renewing.

// Each entry's correlation with `h`, over its weight.
std::vector<float> Scores(const L1Problem& problem, std::span<const double> h,
                          Workspace& workspace) {
  const auto dual = workspace.Borrow<float>(problem.equations());
  const auto correlations = workspace.Borrow<float>(problem.unknowns());
  SetScaled(1, h, dual);
  problem.op->ApplyAdjoint(dual, correlations, workspace);
  std::vector<float> scores(problem.entries());
  const float two_sided = problem.penalty.nonnegative ? 0 : 1;
  WithWidth(problem.field(), [&](auto width) {
    for (Index j = 0; j < problem.entries(); ++j) {
      const auto weight = static_cast<float>(problem.penalty.weight(j));
      const float score = Magnitude(width, correlations.data(), j, two_sided) / weight;
      scores[j] = score > 0 ? score : 0;  // Also replaces NaN, which would break the selection.
    }
  });
  return scores;
}

std::vector<Index> Highest(const L1Problem& problem, const std::vector<float>& scores,
                           Index count) {
  if (!RestrictsCheaply(*problem.op, count)) return {};
  std::vector<float> ranked = scores;
  std::ranges::nth_element(ranked, ranked.begin() + count - 1, std::greater<>());
  const float least = ranked[count - 1];
  std::vector<Index> chosen;
  chosen.reserve(count);
  for (Index j = 0; j < problem.entries(); ++j) {
    if (scores[j] >= least) chosen.push_back(j);
  }
  return chosen;
}

// As many entries as it takes to match the equations.
Index Square(const L1Problem& problem) { return problem.equations() / problem.width(); }

}  // namespace

std::vector<Index> FirstWorkingSet(const L1Problem& problem, Workspace& workspace) {
  const Index count = kLeastSpare + Square(problem) * 3 / 2;
  if (!RestrictsCheaply(*problem.op, count)) return {};
  return Highest(problem, Scores(problem, problem.y, workspace), count);
}

std::optional<std::vector<Index>> RenewWorkingSet(const L1Problem& problem, const Iterate& iterate,
                                                  std::span<const Index> current,
                                                  Workspace& workspace) {
  std::vector<float> scores = Scores(problem, iterate.h, workspace);
  const auto support = workspace.Borrow<Index>(problem.entries());
  const Index support_size = FindSupport(iterate.x, problem.field(), support);
  for (const Index j : support.first(support_size))
    scores[j] = std::numeric_limits<float>::infinity();

  const auto violated = [](float score) { return score > 1; };
  const Index wanting = std::ranges::count_if(scores, violated);
  const Index inside = current.empty() ? wanting : std::ranges::count_if(current, [&](Index j) {
    return violated(scores[j]);
  });
  const Index spare = kLeastSpare + support_size / 4;
  const Index count = support_size + std::min(wanting - support_size, Square(problem)) + spare;
  const Index held = current.empty() ? problem.entries() : std::ssize(current);
  if (wanting == inside && held < kLargestExcess * count) return std::nullopt;
  std::vector<Index> renewed = Highest(problem, scores, count);
  if (renewed.empty() && current.empty()) return std::nullopt;
  return renewed;
}

}  // namespace lacuna
