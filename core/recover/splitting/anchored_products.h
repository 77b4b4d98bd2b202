// Products that are as cheap as float and grow as exact as double while an iteration settles.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_ANCHORED_PRODUCTS_H_
#define LACUNA_CORE_RECOVER_SPLITTING_ANCHORED_PRODUCTS_H_

#include <span>

#include "core/operators/linear_operator.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// A v is taken as A a, computed once in double at an anchor a, plus the float product with v - a.
// Its error is then a small share of the distance from the anchor. The anchors start at zero.
class AnchoredProducts {
 public:
  AnchoredProducts(const LinearOperator& op, Workspace& workspace)
      : op_(op), workspace_(workspace) {}

  // With `anchor` set, the product is exact and its input becomes the anchor.
  void Apply(std::span<const double> x, std::span<double> y, bool anchor);
  void ApplyAdjoint(std::span<const double> y, std::span<double> x, bool anchor);

  // Float vectors have no use for an anchor.
  void Apply(std::span<const float> x, std::span<float> y, bool /*anchor*/) {
    op_.Apply(x, y, workspace_);
  }
  void ApplyAdjoint(std::span<const float> y, std::span<float> x, bool /*anchor*/) {
    op_.ApplyAdjoint(y, x, workspace_);
  }

  // The norm of the part of the last Apply that was computed in float.
  double reach() const { return reach_; }

 private:
  struct Anchor {
    Buffer<double> input;
    Buffer<double> output;
  };

  template <typename Product>
  double Multiply(const Product& product, std::span<const double> input, std::span<double> output,
                  bool move, Anchor& anchor);

  const LinearOperator& op_;
  Workspace& workspace_;
  Anchor forward_;
  Anchor backward_;
  double reach_ = 0;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_ANCHORED_PRODUCTS_H_
