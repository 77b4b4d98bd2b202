#include "core/operators/algebra/forwarding.h"

#include <memory>
#include <type_traits>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

class DoubleOperator final : public ForwardingOperator<DoubleOperator> {
 public:
  explicit DoubleOperator(OperatorPtr op) : ForwardingOperator(std::move(op)) {}

  static OperatorPtr Wrap(OperatorPtr part) { return InDouble(std::move(part)); }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    Widened(x, y, workspace, [&](auto in, auto out) { op_->Apply(in, out, workspace); });
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    Widened(y, x, workspace, [&](auto in, auto out) { op_->ApplyAdjoint(in, out, workspace); });
  }

 private:
  template <typename T, typename Product>
  static void Widened(std::span<const T> input, std::span<T> output, Workspace& workspace,
                      const Product& product) {
    if constexpr (std::is_same_v<T, double>) {
      product(input, output);
    } else {
      const auto in = workspace.Borrow<double>(std::ssize(input));
      const auto out = workspace.Borrow<double>(std::ssize(output));
      SetScaled(1, input, in);
      product(std::span<const double>(in), std::span<double>(out));
      SetScaled(1, out, output);
    }
  }
};

}  // namespace

OperatorPtr InDouble(OperatorPtr op) { return std::make_shared<DoubleOperator>(std::move(op)); }

}  // namespace lacuna
