// An operator with its columns scaled to unit norm, as the greedy methods need it.

#ifndef LACUNA_CORE_RECOVER_SPARSE_UNIT_COLUMNS_H_
#define LACUNA_CORE_RECOVER_SPARSE_UNIT_COLUMNS_H_

#include <span>
#include <vector>

#include "core/linalg/buffer.h"
#include "core/linalg/workspace.h"
#include "core/operators/linear_operator.h"
#include "core/operators/model.h"

namespace lacuna {

class UnitColumns {
 public:
  // The norms are exact if the operator can be written out, and estimated otherwise. With `shared`,
  // it also keeps its columns and their Gram matrix, which repays some dozens of signals.
  UnitColumns(const OperatorPtr& original, bool shared, Workspace& workspace);

  // The memory that sharing takes, or 0 if the model does not suit it.
  static double SharedBytes(const ModelOutline& outline);

  const LinearOperator& op() const { return *op_; }
  std::span<const double> scales() const { return scales_; }  // Take x back to the original.

  const LinearOperator* gram() const { return gram_.get(); }  // Null unless shared.

  // The real columns of one entry. They are written to `spare` if they are not kept.
  std::span<const double> Columns(Index entry, Buffer<double>& spare, Workspace& workspace) const;

 private:
  std::vector<double> scales_;
  OperatorPtr op_;
  Buffer<double> columns_;
  OperatorPtr gram_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPARSE_UNIT_COLUMNS_H_
