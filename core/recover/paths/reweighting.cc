#include "core/recover/paths/reweighting.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/recover/paths/convex.h"

namespace lacuna {
namespace {

// Weights fall to a half at the size of the smallest entry that the measurements could pin down.
std::vector<double> NextWeights(const Problem& problem, std::span<const double> coefficients) {
  constexpr double kLeastKnee =
      0.2;  // Of a typical entry; any lower, and noise would go unpenalised.
  const Index entries = problem.entries();
  std::vector<double> sizes(entries);
  for (Index j = 0; j < entries; ++j) sizes[j] = Magnitude(problem.width(), coefficients.data(), j);
  const double rows = static_cast<double>(problem.equations()) / problem.width();
  const auto rank = static_cast<Index>(rows / (4 * std::max(1.0, std::log(entries / rows))));
  std::vector<double> ranked = sizes;
  const auto place = ranked.begin() + std::min(rank, entries - 1);
  std::ranges::nth_element(ranked, place, std::greater<>());
  const double knee =
      std::max(*place, kLeastKnee * Dot(sizes, sizes) / L1Norm(sizes, Field::kReal));
  for (Index j = 0; j < entries; ++j) {
    sizes[j] = problem.penalty.weight(j) * (knee > 0 ? knee / (knee + sizes[j]) : 1);
  }
  return sizes;
}

}  // namespace

std::optional<Recovery> Reweight(const Model& model, const Problem& problem, Recovery answer,
                                 int rounds, Monitor& monitor, Workspace& workspace) {
  for (int round = 0; round < rounds && answer.report.termination == Termination::kConverged;
       ++round) {
    const std::vector<double> weights = NextWeights(problem, answer.coefficients);
    Problem weighted = problem;
    weighted.penalty.weights = weights;
    weighted.lambda = answer.report.lambda;
    std::optional<Recovery> next =
        SolveConvex(model, weighted, {.start = &answer}, monitor, workspace);
    if (!next) return std::nullopt;
    next->report.path = std::move(answer.report.path);
    answer = *std::move(next);
  }
  RecoveryReport& report = answer.report;
  const double penalty = problem.penalty.Value(answer.coefficients, workspace);
  report.objective = report.lambda > 0
                         ? 0.5 * std::pow(report.residual_norm, 2) + report.lambda * penalty
                         : penalty;
  report.method = "reweighted l1 by " + report.method;
  answer.DropBound();
  return answer;
}

}  // namespace lacuna
