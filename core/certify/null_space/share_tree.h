// Branch and bound for the null space constant of a real matrix (after Cho, Mishra and Xu, 2018).
//
// A node is a set of columns with signs. Shares are subadditive, so no completion holds more than
// the node's own share plus what the remaining columns could hold apart from it.

#ifndef LACUNA_CORE_CERTIFY_NULL_SPACE_SHARE_TREE_H_
#define LACUNA_CORE_CERTIFY_NULL_SPACE_SHARE_TREE_H_

#include <atomic>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "core/certify/evidence/search.h"
#include "core/certify/evidence/subset_walk.h"
#include "core/certify/null_space/share_solver.h"

namespace lacuna {

class ShareTree {
 public:
  // `singles` bounds each column's own share, and there is a solver for each lane. Branches that
  // cannot exceed `floor` are left out, so the result is exact only if the constant is above it.
  ShareTree(const Inquiry& inquiry, const RowSpace& space,
            std::span<const std::unique_ptr<ShareSolver>> solvers,
            std::span<const ShareBound> singles, Index order, double floor);

  Index order() const { return order_; }
  double floor() const { return floor_; }

  // Returns whether the search is complete.
  bool Advance();

 private:
  struct alignas(64) Lane {
    Workspace workspace;
    Buffer<double> objective;
    std::vector<double> shares;  // Of each beginning of the prefix.
    double bound = 0;            // Over the branches that have ended.
    double noise_per_column = 0;
  };

  bool Visit(int number, std::span<const Index> prefix);
  double SolveNode(int number, std::span<const Index> prefix, double enough);

  Inquiry inquiry_;
  const RowSpace& space_;
  std::span<const std::unique_ptr<ShareSolver>> solvers_;
  Index order_;
  double floor_;
  std::vector<Index> ranking_;       // The columns by falling share. Items 2r, 2r + 1 are rank r.
  std::vector<double> singles_;      // By rank.
  std::vector<double> any_support_;  // Bounds the share of any so many columns.
  double noise_per_column_ = 0;
  std::atomic<double> best_ = 0;
  std::mutex mutex_;
  std::vector<Lane> lanes_;
  SubsetWalk walk_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_NULL_SPACE_SHARE_TREE_H_
