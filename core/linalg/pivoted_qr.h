// A rank-revealing factorisation that can be interrupted and uses idle cores.

#ifndef LACUNA_CORE_LINALG_PIVOTED_QR_H_
#define LACUNA_CORE_LINALG_PIVOTED_QR_H_

#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Householder QR with column pivoting, kept as A = U D B. U has `rank` orthonormal columns. The
// diagonal D falls as the singular values do, and so takes up the ill-conditioning: B has entries
// of at most 1 and holds a unit triangle.
class PivotedQr {
 public:
  // `matrix` is column-major with `rows` rows. Pivots under `cutoff` times the first count as zero.
  // Returns nothing if `interrupted` says so between steps.
  static std::optional<PivotedQr> Factor(Buffer<double> matrix, Index rows, double cutoff,
                                         Workspace& workspace,
                                         absl::FunctionRef<bool()> interrupted);

  Index rows() const { return rows_; }
  Index columns() const { return std::ssize(balanced_) / rows_; }
  Index rank() const { return std::ssize(diagonal_); }
  std::span<const double> diagonal() const { return diagonal_; }

  // B, column-major in the original order of the columns, with a stride of `rows()`.
  const double* balanced() const { return balanced_.data(); }

  // Rotates `v` so that its first `rank` entries are U* v and the rest are what lies outside the
  // range of A, and back.
  void Rotate(std::span<double> v) const;
  void RotateBack(std::span<double> v) const;

  // An x that minimises norm(A x - y) and is zero outside the pivot columns.
  Buffer<double> Solve(std::span<const double> y) const;

  // The h of least norm whose products with the pivot columns are those entries of `products`.
  Buffer<double> SolveAdjoint(std::span<const double> products) const;

 private:
  PivotedQr(Buffer<double> matrix, Index rows) : rows_(rows), balanced_(std::move(matrix)) {}

  std::span<double> Column(Index j) { return std::span(balanced_).subspan(j * rows_, rows_); }
  void Eliminate(Index pivot, std::span<double> norms, Workspace& workspace);
  void Balance(double scale, Workspace& workspace);

  Index rows_;
  Buffer<double> balanced_;
  std::vector<Buffer<double>> reflectors_;  // Each is I - v v* on the trailing entries.
  std::vector<double> diagonal_;
  std::vector<Index> pivots_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_PIVOTED_QR_H_
