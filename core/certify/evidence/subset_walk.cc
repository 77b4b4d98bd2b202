#include "core/certify/evidence/subset_walk.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace lacuna {
namespace {

constexpr double kSliceSeconds = 0.004;

}  // namespace

bool SubsetWalk::Advance(Visit visit, const Budget& budget, Workspace& workspace) {
  workspace.ForParts(std::ssize(walkers_), [&](Index part, int /*lane*/) {
    const auto number = static_cast<int>(part);
    Walker& walker = walkers_[number];
    const double end = budget.seconds_used() + kSliceSeconds;
    while (!walker.finished) {
      if (walker.prefix.empty()) {
        ClaimBranch(number, visit);
      } else {
        Move(walker.prefix, visit(number, walker.prefix));
      }
      if (budget.seconds_used() > end) break;
    }
  });
  return std::ranges::all_of(walkers_, &Walker::finished);
}

void SubsetWalk::ClaimBranch(int number, Visit visit) {
  Walker& walker = walkers_[number];
  const Index branch = next_branch_++;
  const Index first = branch_depth() == 1 ? branch : branch / tree_.items;
  if (first > (tree_.anchored ? 0 : LastItem(1))) {
    walker.finished = true;
    return;
  }
  if (branch_depth() == 1) {
    walker.prefix = {first};
    return;
  }
  const Index second = branch % tree_.items;
  if (second <= first || second > LastItem(2)) return;
  if (walker.root != first) {
    walker.root = first;
    walker.root_open = visit(number, {&walker.root, 1});
  }
  if (walker.root_open) walker.prefix = {first, second};
}

void SubsetWalk::Move(std::vector<Index>& prefix, bool descend) const {
  if (descend && std::ssize(prefix) < tree_.depth) {
    prefix.push_back(prefix.back() + 1);
    return;
  }
  for (; std::ssize(prefix) > branch_depth(); prefix.pop_back()) {
    if (++prefix.back() <= LastItem(std::ssize(prefix))) return;
  }
  prefix.clear();
}

double LogSubsets(Index items, Index size) {
  double sum = 0;
  for (Index i = 0; i < std::min(size, items - size); ++i) {
    sum += std::log(static_cast<double>(items - i) / static_cast<double>(i + 1));
  }
  return sum;
}

}  // namespace lacuna
