#include "core/recover/proof/free_directions.h"

#include <algorithm>
#include <utility>

#include "core/operators/algebra/columns.h"
#include "core/operators/algebra/composition.h"

namespace lacuna {

FreeDirections::FreeDirections(const Problem& problem, double reach, Monitor& monitor,
                               Workspace& workspace)
    : reach_(reach),
      monitor_(monitor),
      workspace_(workspace),
      width_(Width(problem.op->domain().field)),
      unknowns_(problem.unknowns()) {
  if (problem.blind) {
    basis_ = problem.blind;
  } else {
    ListEntries(problem);
  }
  if (empty()) return;
  if (!measured_) measured_ = Compose(problem.op, basis_);

  const Index entries = basis_->domain().size;
  const EntrySizes* known = measured_->sizes();
  sizes_ = known != nullptr && measured_->traits().exact_entries ? known->columns
                                                                 : std::vector(entries, reach);
  for (Index j = 0; j < entries; ++j) {
    const bool open =
        !problem.bounds || (are_entries_ && problem.bounds->is_open(reals_[j * width_]));
    is_open_.push_back(open ? 1 : 0);
    if (open) open_.push_back(j);
  }
  if (open_.empty()) return;
  // A constant may be measured far more strongly than any one column, and rounds accordingly.
  const std::span<const double> scales = open_solver_.emplace(SolverFor(open_)).scales();
  for (Index k = 0; k < std::ssize(open_); ++k) {
    if (scales[k * width_] > 0)
      sizes_[open_[k]] = std::max(sizes_[open_[k]], 1 / scales[k * width_]);
  }
}

void FreeDirections::ListEntries(const Problem& problem) {
  const Space domain = problem.op->domain();
  const Groups* groups = problem.terms.size() == 1 ? problem.terms[0].function->groups() : nullptr;
  if (!problem.terms.empty() &&
      (groups == nullptr || std::ranges::count(groups->weights, 0.0) == 0))
    return;

  // A term with weights of zero has no transform, or a unitary one.
  const OperatorPtr transform = groups != nullptr ? problem.terms[0].transform : nullptr;
  std::vector<Index> entries;
  for (Index j = 0; j < domain.size; ++j) {
    const bool costs = groups != nullptr &&
                       groups->weight(j * width_ / groups->width, unknowns_ / groups->width) > 0;
    const bool fixed = !transform && problem.bounds && problem.bounds->is_fixed(j * width_);
    if (!costs && !fixed) entries.push_back(j);
  }
  if (entries.empty()) return;
  basis_ = SelectColumns(transform ? Adjoint(transform) : Identity(domain), entries, width_);
  if (transform) return;
  are_entries_ = true;
  for (Index i = 0; i < count(); ++i) reals_.push_back(entries[i / width_] * width_ + i % width_);
  // Not `Restrict`, whose result would hide the sizes of the columns.
  measured_ = PadColumns(problem.op, std::move(entries), width_);
}

LeastSquares FreeDirections::SolverFor(std::vector<Index> entries) const {
  const bool all = entries.size() == is_open_.size();
  return {all ? measured_ : PadColumns(measured_, std::move(entries), width_), reach_, monitor_,
          workspace_};
}

Buffer<double> FreeDirections::Expand(std::span<const double> values,
                                      std::span<const Index> entries) const {
  Buffer<double> along(count());
  ScatterGroups<double>(values, entries, width_, along);
  Buffer<double> x(unknowns_);
  basis_->Apply(along, x, workspace_);
  return x;
}

Buffer<double> FreeDirections::RemoveOpen(std::span<double> v) const {
  return open_solver_ ? Expand(open_solver_->RemoveRange(v), open_)
                      : Buffer<double>(unknowns_, 0.0);
}

Buffer<double> FreeDirections::RemoveAll(std::span<double> v) const {
  if (all_open()) return RemoveOpen(v);
  const std::vector<Index> all = Counting(std::ssize(is_open_));
  return Expand(SolverFor(all).RemoveRange(v), all);
}

Buffer<double> FreeDirections::Correction(std::span<const double> products,
                                          const std::vector<bool>& chosen) const {
  std::vector<Index> entries;
  for (Index j = 0; j < std::ssize(is_open_); ++j) {
    if (is_open_[j] != 0 || chosen[j * width_]) entries.push_back(j);
  }
  Buffer<double> wanted(entries.size() * width_);
  GatherGroups<double>(products, entries, width_, wanted);
  return entries == open_ ? open_solver_->SolveAdjoint(wanted)
                          : SolverFor(entries).SolveAdjoint(wanted);
}

}  // namespace lacuna
