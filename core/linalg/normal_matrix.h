// A symmetric positive semi-definite matrix: summed from outer products, factored, solved with.

#ifndef LACUNA_CORE_LINALG_NORMAL_MATRIX_H_
#define LACUNA_CORE_LINALG_NORMAL_MATRIX_H_

#include <span>

#include "absl/functional/function_ref.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Only the lower triangle is kept up to date.
class NormalMatrix {
 public:
  explicit NormalMatrix(Index size) : size_(size), entries_(size * size, 0.0) {}

  void Clear();
  double& At(Index row, Index column) { return entries_[column * size_ + row]; }

  // Adds C C* to the leading `height` rows and columns, for a column-major C of that height.
  void AddOuterProducts(std::span<const double> columns, Index height, Workspace& workspace);

  // Replaces the matrix by its Cholesky factor. An equation whose pivot is lost to rounding depends
  // on the earlier ones, and is dropped. Returns false if `interrupted` says so between blocks.
  bool Factor(Workspace& workspace, absl::FunctionRef<bool()> interrupted);

  // v = inverse(matrix) v, after Factor.
  void Solve(std::span<double> v) const;

 private:
  void FactorPanel(Index begin, Index end, std::span<const double> diagonal);

  Index size_;
  Buffer<double> entries_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_NORMAL_MATRIX_H_
