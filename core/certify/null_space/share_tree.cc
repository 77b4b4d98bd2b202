#include "core/certify/null_space/share_tree.h"

#include <algorithm>
#include <memory>
#include <mutex>
#include <numeric>
#include <span>
#include <vector>

#include "core/certify/evidence/entries.h"

namespace lacuna {
namespace {

// A branch must promise this much more than the best share, or ties would all be searched.
constexpr double kWorthwhile = 2e-10;

}  // namespace

ShareTree::ShareTree(const Inquiry& inquiry, const RowSpace& space,
                     std::span<const std::unique_ptr<ShareSolver>> solvers,
                     std::span<const ShareBound> singles, Index order, double floor)
    : inquiry_(inquiry),
      space_(space),
      solvers_(solvers),
      order_(order),
      floor_(floor),
      any_support_(order, 0.0),
      lanes_(solvers.size()),
      walk_({2 * std::ssize(singles), order, order, inquiry.dictionary.shift_invariant()},
            static_cast<int>(solvers.size())) {
  std::vector<double> shares;
  for (const ShareBound& single : singles) {
    shares.push_back(single.share);
    noise_per_column_ = std::max(noise_per_column_, single.noise);
  }
  ranking_ = Largest(shares, std::ssize(shares));
  for (const Index column : ranking_) singles_.push_back(shares[column]);
  for (Index size = 1; size < order; ++size) {
    const ShareBound bound = inquiry.findings.share_bound(size);
    any_support_[size] = bound.share;
    noise_per_column_ = std::max(noise_per_column_, bound.noise / size);
  }
  for (Lane& lane : lanes_) {
    lane.objective.resize(singles.size());
    lane.shares.assign(order + 1, 0.0);
  }
}

bool ShareTree::Advance() {
  best_ = std::max(best_.load(), inquiry_.findings.share_witness(order_).share);
  if (!walk_.Advance(
          [this](int lane, std::span<const Index> prefix) { return Visit(lane, prefix); },
          inquiry_.budget, inquiry_.workspace)) {
    return false;
  }
  ShareBound bound{0, noise_per_column_ * order_, "branch and bound"};
  for (const Lane& lane : lanes_) {
    bound.share = std::max(bound.share, lane.bound + 2 * order_ * kEpsilon);
    bound.noise = std::max(bound.noise, lane.noise_per_column * order_);
  }
  inquiry_.findings.BoundShares(order_, bound);
  return true;
}

bool ShareTree::Visit(int number, std::span<const Index> prefix) {
  Lane& lane = lanes_[number];
  const Index depth = std::ssize(prefix);
  const Index rank = prefix.back() / 2;
  const Index remaining = order_ - depth;
  // A null vector's negative has the same shares, so the first sign is always positive.
  const bool redundant = depth == 1 ? prefix[0] % 2 == 1 : prefix[depth - 2] / 2 == rank;
  if (redundant || rank + remaining >= std::ssize(singles_)) return false;

  const auto next = singles_.begin() + rank + 1;
  const double rest = std::min(any_support_[remaining], std::reduce(next, next + remaining));
  const double enough =
      std::max(floor_, best_.load(std::memory_order_relaxed) + kWorthwhile) - rest;
  double share = lane.shares[depth - 1] + singles_[rank];
  if (depth > 1 && share > enough) share = std::min(share, SolveNode(number, prefix, enough));
  lane.shares[depth] = share;
  if (remaining > 0 && share > enough) return true;
  lane.bound = std::max(lane.bound, share + rest);
  return false;
}

double ShareTree::SolveNode(int number, std::span<const Index> prefix, double enough) {
  Lane& lane = lanes_[number];
  std::ranges::fill(lane.objective, 0.0);
  for (const Index item : prefix) lane.objective[ranking_[item / 2]] = item % 2 == 0 ? 1 : -1;
  ShareSolution solution = solvers_[number]->Solve(lane.objective, enough, 0, lane.workspace);
  lane.noise_per_column = std::max(lane.noise_per_column, solution.bound.noise / prefix.size());
  if (solution.estimate > best_.load(std::memory_order_relaxed) + kWorthwhile) {
    const double distance = space_.SettleNullVector(solution.vector, lane.workspace);
    const std::scoped_lock lock(mutex_);
    inquiry_.findings.NoteNullVector(solution.vector, distance);
    best_ = std::max(best_.load(), inquiry_.findings.share_witness(order_).share);
  }
  return solution.bound.share;
}

}  // namespace lacuna
