// An operator with its columns scaled to unit norm, as the greedy methods need it.

#ifndef LACUNA_CORE_RECOVER_GREEDY_UNIT_COLUMNS_H_
#define LACUNA_CORE_RECOVER_GREEDY_UNIT_COLUMNS_H_

#include <span>
#include <vector>

#include "core/model/model.h"
#include "core/operators/linear_operator.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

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

  bool shared() const { return !gram_.empty(); }

  // The next three need shared columns, and only the second is exact.
  //
  // The products of all columns with each vector, over its norm. Several together take a fraction
  // of the time. A vector of the wrong length gets none.
  std::vector<Buffer<float>> CorrelateUnits(std::span<const std::span<const double>> vectors) const;
  // The products of the real columns at `places` with `v`.
  void Correlate(std::span<const Index> places, std::span<const double> v, double* dots) const;
  // The products of all columns with `factor` times a weighted sum of those at `places`.
  void ApplyGram(std::span<const Index> places, std::span<const double> weights, double factor,
                 std::span<float> product, Workspace& workspace) const;

  // The real columns of one entry. They are written to `spare` if they are not kept.
  std::span<const double> Columns(Index entry, Buffer<double>& spare, Workspace& workspace) const;

 private:
  std::vector<double> scales_;
  OperatorPtr op_;
  Buffer<double> columns_;
  Buffer<float> rough_rows_;
  Buffer<float> gram_;
};

// What one signal has from its batch. Either part may be absent.
struct BatchShare {
  const UnitColumns* columns = nullptr;  // Shared, and made from the model's dictionary.
  std::span<const float> correlations;   // From CorrelateUnits, for this signal's measurements.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_GREEDY_UNIT_COLUMNS_H_
