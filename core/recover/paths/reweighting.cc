#include "core/recover/paths/reweighting.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "core/functions/group_norm.h"
#include "core/linalg/vectors.h"
#include "core/recover/paths/convex.h"
#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

// Of a typical entry; any lower, and noise would go unpenalised.
constexpr double kLeastKnee = 0.2;

// Weights fall to a half at the size of the smallest entry that the measurements could pin down.
FunctionPtr Reweighted(const Problem& problem, const Term& term, std::span<const double> x,
                       Workspace& workspace) {
  const Groups& groups = *term.function->groups();
  const Buffer<double> coefficients = term.Coefficients(x, workspace);
  const Index entries = std::ssize(coefficients) / groups.width;
  Buffer<double> sizes(entries);
  for (Index j = 0; j < entries; ++j) sizes[j] = Magnitude(groups.width, coefficients.data(), j);
  const double rows = static_cast<double>(problem.equations()) / groups.width;
  const auto rank = static_cast<Index>(rows / (4 * std::max(1.0, std::log(entries / rows))));
  Buffer<double> ranked = sizes;
  const auto place = ranked.begin() + std::min(rank, entries - 1);
  std::ranges::nth_element(ranked, place, Cancellation::Checking(std::greater<>()));
  const double knee =
      std::max(*place, kLeastKnee * Dot(sizes, sizes) / L1Norm(sizes, Field::kReal));
  for (Index j = 0; j < entries; ++j)
    sizes[j] = groups.weight(j, entries) * (knee > 0 ? knee / (knee + sizes[j]) : 1);
  return MakeGroupNorm(entries, groups.width, SharedValues::Adopt(std::move(sizes)));
}

}  // namespace

std::optional<Judgement> Reweight(Problem problem, Judgement answer, int rounds, Monitor& monitor,
                                  Workspace& workspace) {
  if (answer.report.lambda > 0) problem.misfit = {.lambda = answer.report.lambda};
  for (int round = 0; round < rounds && answer.report.termination == Termination::kConverged;
       ++round) {
    Problem weighted = problem;
    for (Term& term : weighted.terms)
      term.function = Reweighted(problem, term, answer.iterate.x, workspace);
    std::optional<Judgement> next =
        SolveConvex(weighted, {.start = &answer.iterate}, monitor, workspace);
    if (!next) return std::nullopt;
    next->report.warnings = std::move(answer.report.warnings);
    next->report.path = std::move(answer.report.path);
    answer = *std::move(next);
  }
  RecoveryReport& report = answer.report;
  report.objective = PenaltyAt<double>(problem, answer.iterate.x, workspace) +
                     problem.misfit.Cost(report.residual_norm);
  report.method = "reweighted l1 by " + report.method;
  return answer;
}

}  // namespace lacuna
