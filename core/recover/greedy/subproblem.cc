#include "core/recover/greedy/subproblem.h"

#include <span>
#include <utility>
#include <vector>

#include "core/operators/algebra/columns.h"

namespace lacuna {

Subproblem::Subproblem(const L1Problem& whole, std::vector<Index> entries)
    : entries_(std::move(entries)), problem_(whole) {
  op_ = SelectColumns(Borrowed(*whole.op), entries_, whole.width());
  if (!whole.penalty.weights.empty()) {
    weights_.resize(entries_.size());
    GatherGroups<double>(whole.penalty.weights, entries_, 1, weights_);
  }
  problem_.op = op_.get();
  problem_.penalty.weights = weights_;
}

Buffer<double> Subproblem::Gather(std::span<const double> whole) const {
  Buffer<double> part(problem_.unknowns());
  GatherGroups<double>(whole, entries_, problem_.width(), part);
  return part;
}

void Subproblem::Scatter(std::span<const double> part, std::span<double> whole) const {
  ScatterGroups<double>(part, entries_, problem_.width(), whole);
}

bool RestrictsCheaply(const LinearOperator& op, Index count) {
  return 2 * count <= op.domain().size && op.Restrict({}) != nullptr;
}

}  // namespace lacuna
