// The directions in which x can move at no cost: the entries of weight zero, the constants under
// total variation, and with no term at all every entry.

#ifndef LACUNA_CORE_RECOVER_PROOF_FREE_DIRECTIONS_H_
#define LACUNA_CORE_RECOVER_PROOF_FREE_DIRECTIONS_H_

#include <optional>
#include <span>
#include <vector>

#include "core/model/problem.h"
#include "core/recover/proof/least_squares.h"
#include "core/recover/proof/monitor.h"

namespace lacuna {

// With N an orthonormal basis of them, a dual point must have N* (A* h - s) = 0. Along an open
// direction, which no bound touches, that makes h orthogonal to the direction's measurements.
class FreeDirections {
 public:
  // `reach` is that of the problem's operator.
  FreeDirections(const Problem& problem, double reach, Monitor& monitor, Workspace& workspace);

  bool empty() const { return !basis_; }
  bool are_entries() const { return are_entries_; }  // Each direction is then one real of x.
  Index count() const { return basis_ ? basis_->domain().reals() : 0; }
  const LinearOperator& basis() const { return *basis_; }
  double reach() const { return reach_; }

  // The reals of x that are free, if the directions are entries.
  std::span<const Index> reals() const { return reals_; }
  bool is_open(Index direction) const { return is_open_[direction / width_] != 0; }
  bool all_open() const { return open_.size() == is_open_.size(); }

  // About the norm of a direction's measurements, or more where those are dust.
  double size(Index direction) const { return sizes_[direction / width_]; }

  // Takes from `v` what the open directions explain, and returns the x that explains it.
  Buffer<double> RemoveOpen(std::span<double> v) const;

  // The same with all directions, regardless of bounds.
  Buffer<double> RemoveAll(std::span<double> v) const;

  // The least change to h that takes away these products with the measurements of the open
  // directions and of the chosen ones.
  Buffer<double> Correction(std::span<const double> products,
                            const std::vector<bool>& chosen) const;

  // The factors of the open directions' measurements, if there are any and they could be had.
  const PivotedQr* open_factors() const { return open_solver_ ? open_solver_->factors() : nullptr; }

 private:
  void ListEntries(const Problem& problem);
  LeastSquares SolverFor(std::vector<Index> entries) const;
  Buffer<double> Expand(std::span<const double> values, std::span<const Index> entries) const;

  double reach_;
  Monitor& monitor_;
  Workspace& workspace_;
  Index width_;
  Index unknowns_;
  bool are_entries_ = false;
  OperatorPtr basis_;     // N. Its entries are in the field of x.
  OperatorPtr measured_;  // A N.
  std::vector<Index> reals_;
  std::vector<char> is_open_;  // By entry of N's domain, as are the next two.
  std::vector<Index> open_;
  std::vector<double> sizes_;
  std::optional<LeastSquares> open_solver_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_FREE_DIRECTIONS_H_
