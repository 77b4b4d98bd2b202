// A capability of operators whose every output depends on a few inputs, as differences do. A piece
// of a product can then be made and used while it is in cache.

#ifndef LACUNA_CORE_OPERATORS_LOCAL_PRODUCTS_H_
#define LACUNA_CORE_OPERATORS_LOCAL_PRODUCTS_H_

#include <span>

#include "core/operators/linear_operator.h"

namespace lacuna {

class LocalProducts {
 public:
  // Null unless the operator has this capability.
  static const LocalProducts* Of(const LinearOperator* op) {
    return dynamic_cast<const LocalProducts*>(op);
  }

  // Each writes the reals of A x, or of A* y, from `first` on. A piece holds whole samples: all
  // that belongs to some entries of the domain.
  virtual void ApplyPiece(std::span<const double> x, Index first,
                          std::span<double> piece) const = 0;
  virtual void ApplyPiece(std::span<const float> x, Index first, std::span<float> piece) const = 0;
  virtual void ApplyAdjointPiece(std::span<const double> y, Index first,
                                 std::span<double> piece) const = 0;
  virtual void ApplyAdjointPiece(std::span<const float> y, Index first,
                                 std::span<float> piece) const = 0;

 protected:
  LocalProducts() = default;
  ~LocalProducts() = default;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_LOCAL_PRODUCTS_H_
