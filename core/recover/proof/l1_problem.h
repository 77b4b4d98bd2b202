// The plain l1 problem, in the simpler terms that its fast paths and the greedy methods work in.

#ifndef LACUNA_CORE_RECOVER_PROOF_L1_PROBLEM_H_
#define LACUNA_CORE_RECOVER_PROOF_L1_PROBLEM_H_

#include <algorithm>
#include <span>

#include "core/functions/group_norm.h"
#include "core/model/problem.h"

namespace lacuna {

// A weighted sum of the magnitudes of the unknown's own entries.
struct Penalty {
  Index width = 1;  // Reals per entry: two for a complex one, times the signals that share it.
  std::span<const double> weights;  // One per entry; empty for all ones.
  bool nonnegative = false;         // Needs a width of 1.

  double weight(Index entry) const { return weights.empty() ? 1.0 : weights[entry]; }
  bool has_free_entries() const { return std::ranges::find(weights, 0.0) != weights.end(); }

  // The smallest weight above zero, or 1.
  double LeastWeight() const;

  // Infinite where x is not allowed.
  double Value(std::span<const double> x, Workspace& workspace) const;
};

// A view, which owns nothing. A dual vector h is feasible when no entry of A* h exceeds its weight.
struct L1Problem {
  const LinearOperator* op = nullptr;
  Penalty penalty;
  std::span<const double> y;
  Misfit misfit;
  double tolerance = 0;

  Index unknowns() const { return op->domain().reals(); }
  Index equations() const { return op->range().reals(); }
  Field field() const { return op->domain().field; }
  Index width() const { return penalty.width; }
  Index entries() const { return unknowns() / width(); }
};

// Whether the problem has that form.
bool IsL1(const Problem& problem);

// For a problem whose one term is of its own groups. Bounds other than non-negativity are lost.
L1Problem AsL1(const Problem& problem);

// The way back. The result points into the view's operator and weights.
Problem AsGeneral(const L1Problem& problem);

// The bounds 0 and infinity.
BoundsPtr Nonnegativity();

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_L1_PROBLEM_H_
