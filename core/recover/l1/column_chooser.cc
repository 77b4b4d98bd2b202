#include "core/recover/l1/column_chooser.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

#include "core/linalg/random.h"
#include "core/linalg/selection.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Some columns that nearly enter come along.
constexpr Index kLeastSpare = 16;
constexpr Index kSupportPerSpare = 8;
constexpr double kNear = 0.9;

constexpr Index kLookedAtPerPlace = 4;  // As some will turn out to be twins.

void KeepBest(auto& candidates, Index count) {
  if (std::ssize(candidates) <= count) return;
  std::ranges::nth_element(candidates, candidates.begin() + count, std::greater<>(),
                           [](const auto& candidate) { return candidate.score; });
  candidates.resize(count);
}

}  // namespace

ColumnChooser::ColumnChooser(const Problem& problem, bool skips_twins, Index least_growth,
                             Workspace& workspace)
    : problem_(problem),
      workspace_(workspace),
      least_growth_(least_growth),
      weights_(problem.unknowns()) {
  const Groups& groups = *problem.own_groups();
  const Index count = problem.unknowns();
  if (std::ssize(groups.weights) == count) {
    SetScaled(problem.terms[0].weight, groups.weights, weights_);
  } else {
    for (Index j = 0; j < count; ++j)
      weights_[j] = problem.terms[0].weight * groups.weight(j, count);
  }
  hurdles_ = weights_;
  if (!skips_twins ||
      (problem.bounds && !(problem.bounds->is_uniform() && problem.bounds->is_cone())))
    return;
  const auto probe = workspace.Borrow<double>(problem.equations());
  RandomStream random(0, RandomUse::kSearch);
  for (double& value : probe) value = random.Uniform() - 0.5;
  fingerprints_.resize(count);
  met_.resize(count);
  problem.op->ApplyAdjoint(probe, fingerprints_, workspace);
}

void ColumnChooser::AdmitTwins() {
  hurdles_ = weights_;
  fingerprints_.clear();
}

Coordinate ColumnChooser::At(Index j) const {
  const Bounds* bounds = problem_.bounds.get();
  return {.threshold = problem_.misfit.lambda * weights_[j],
          .lower = bounds != nullptr ? bounds->lower(j) : -kInfinity,
          .upper = bounds != nullptr ? bounds->upper(j) : kInfinity};
}

std::vector<Coordinate> ColumnChooser::Coordinates(std::span<const Index> entries) const {
  std::vector<Coordinate> coordinates(entries.size());
  std::ranges::transform(entries, coordinates.begin(), [this](Index j) { return At(j); });
  return coordinates;
}

bool ColumnChooser::IsTwin(Index j) {
  if (fingerprints_.empty() || met_[j]) return false;
  met_[j] = true;
  if (kinds_.emplace(fingerprints_[j], weights_[j]).second) return false;
  hurdles_[j] = kInfinity;
  return true;
}

// Columns at zero that are far from entering add nothing to the gap, so only one pass sees them.
ColumnChooser::Choice ColumnChooser::Choose(std::span<const double> x,
                                            std::span<const double> correlations,
                                            double squared_residual) {
  const auto places = workspace_.Borrow<Index>(std::ssize(x));
  const auto is_near = [x = x.data(), c = correlations.data(), hurdles = hurdles_.data(),
                        level = kNear * problem_.misfit.lambda](Index j) {
    return Either(x[j] != 0, std::abs(c[j]) >= level * hurdles[j]);
  };
  const std::span<const Index> near =
      places.first(ListWhere(std::ssize(x), is_near, places.data()));
  const std::vector<Coordinate> coordinates = Coordinates(near);
  Choice choice;
  choice.gap =
      AssessLasso(coordinates, Gathered(x, near), Gathered(correlations, near), squared_residual)
          .gap;

  std::vector<Candidate> candidates;
  for (Index i = 0; i < std::ssize(near); ++i) {
    const Index j = near[i];
    const Coordinate& own = coordinates[i];
    if (x[j] != 0 || own.threshold == 0) {
      IsTwin(j);  // So that it stands for its kind.
      choice.entries.push_back(j);
    } else if ((correlations[j] < 0 ? own.lower : own.upper) != 0) {
      candidates.push_back({std::abs(correlations[j]) / own.threshold, j});
    }
  }
  const Index support = std::ssize(choice.entries);
  const auto wants = [](const Candidate& candidate) { return candidate.score > 1; };
  const Index growth = std::max(support, least_growth_);
  const Index spare = kLeastSpare + support / kSupportPerSpare;
  const Index looked_at = (fingerprints_.empty() ? 1 : kLookedAtPerPlace) * (growth + spare);
  const bool crowded = std::ranges::count_if(candidates, wants) > looked_at;
  KeepBest(candidates, looked_at);
  std::erase_if(candidates, [this](const Candidate& each) { return IsTwin(each.entry); });
  const Index wanting = std::ranges::count_if(candidates, wants);
  choice.leaves_some = crowded || wanting > growth + spare;
  choice.had_all = !crowded && std::ranges::all_of(candidates, [&](const Candidate& each) {
    return !wants(each) || std::ranges::binary_search(last_, each.entry);
  });
  KeepBest(candidates, std::min(wanting, growth) + spare);
  for (const Candidate& candidate : candidates) choice.entries.push_back(candidate.entry);
  std::sort(choice.entries.begin() + support, choice.entries.end());
  std::ranges::inplace_merge(choice.entries, choice.entries.begin() + support);
  last_ = choice.entries;
  return choice;
}

}  // namespace lacuna
