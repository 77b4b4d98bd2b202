// A base for operators that stand for another one, and change only how it is applied.

#ifndef LACUNA_CORE_OPERATORS_ALGEBRA_FORWARDING_H_
#define LACUNA_CORE_OPERATORS_ALGEBRA_FORWARDING_H_

#include <span>
#include <utility>

#include "core/operators/linear_operator.h"

namespace lacuna {

// `Derived` supplies the products as for OperatorInBothPrecisions, and `Wrap(part)` for a part of
// the operator's columns.
template <typename Derived>
class ForwardingOperator : public OperatorInBothPrecisions<Derived> {
 public:
  const EntrySizes* sizes() const final { return op_->sizes(); }

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const final {
    op_->CopyColumns(entries, columns, workspace);
  }

  std::optional<StoredColumns> Columns(const ColumnChoice& choice,
                                       Workspace& workspace) const final {
    return op_->Columns(choice, workspace);
  }

  OperatorPtr Restrict(std::span<const Index> entries) const final {
    OperatorPtr part = op_->Restrict(entries);
    return part ? static_cast<const Derived&>(*this).Wrap(std::move(part)) : nullptr;
  }

 private:
  friend Derived;

  explicit ForwardingOperator(OperatorPtr op)
      : OperatorInBothPrecisions<Derived>(op->domain(), op->range(), op->traits()),
        op_(std::move(op)) {}

  OperatorPtr op_;
};

// Does the float products in double too, for an operator whose own would lose too much or overflow.
OperatorPtr InDouble(OperatorPtr op);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_ALGEBRA_FORWARDING_H_
