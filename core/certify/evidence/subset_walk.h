// A depth-first walk over the subsets of a given size, shared between cores and resumable.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_SUBSET_WALK_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_SUBSET_WALK_H_

#include <atomic>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/certify/evidence/budget.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct SubsetTree {
  Index items = 0;
  Index size = 0;         // Of the subsets.
  Index depth = 0;        // The longest prefix to visit, from 1 to `size`.
  bool anchored = false;  // Only the subsets with item 0.
};

class SubsetWalk {
 public:
  // Visits an ascending prefix, and returns whether to go on to those that extend it. The walker's
  // latest visit at each shorter length was to the prefix's own beginning. Different walkers run at
  // the same time.
  using Visit = absl::FunctionRef<bool(int walker, std::span<const Index> prefix)>;

  SubsetWalk(SubsetTree tree, int walkers) : tree_(tree), walkers_(walkers) {}

  // Walks on for a few milliseconds, and returns whether the whole tree has been covered.
  bool Advance(Visit visit, const Budget& budget, Workspace& workspace);

 private:
  struct alignas(64) Walker {
    std::vector<Index> prefix;  // To visit next; empty between branches.
    Index root = -1;            // The first item last visited, and whether to go below it.
    bool root_open = false;
    bool finished = false;
  };

  Index branch_depth() const { return tree_.depth > 1 ? 2 : 1; }
  Index LastItem(Index length) const { return tree_.items - 1 - (tree_.size - length); }
  void ClaimBranch(int number, Visit visit);
  void Move(std::vector<Index>& prefix, bool descend) const;

  SubsetTree tree_;
  std::vector<Walker> walkers_;
  std::atomic<Index> next_branch_ = 0;
};

// The logarithm of the number of subsets.
double LogSubsets(Index items, Index size);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_SUBSET_WALK_H_
