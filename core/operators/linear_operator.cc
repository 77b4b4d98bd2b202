#include "core/operators/linear_operator.h"

#include <algorithm>
#include <span>
#include <stdexcept>
#include <vector>

#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

// Requests are validated long before this, so a mismatch is a fault in the engine.
void CheckSizes(const LinearOperator& op, Index domain_reals, Index range_reals) {
  if (domain_reals != op.domain().reals() || range_reals != op.range().reals()) {
    throw std::logic_error("an operator was applied to a vector of the wrong length");
  }
}

}  // namespace

void LinearOperator::Apply(std::span<const double> x, std::span<double> y,
                           Workspace& workspace) const {
  CheckSizes(*this, std::ssize(x), std::ssize(y));
  Cancellation::Check();
  Forward(x, y, workspace);
}

void LinearOperator::Apply(std::span<const float> x, std::span<float> y,
                           Workspace& workspace) const {
  CheckSizes(*this, std::ssize(x), std::ssize(y));
  Cancellation::Check();
  Forward(x, y, workspace);
}

void LinearOperator::ApplyAdjoint(std::span<const double> y, std::span<double> x,
                                  Workspace& workspace) const {
  CheckSizes(*this, std::ssize(x), std::ssize(y));
  Cancellation::Check();
  Backward(y, x, workspace);
}

void LinearOperator::ApplyAdjoint(std::span<const float> y, std::span<float> x,
                                  Workspace& workspace) const {
  CheckSizes(*this, std::ssize(x), std::ssize(y));
  Cancellation::Check();
  Backward(y, x, workspace);
}

void LinearOperator::Residual(std::span<const double> x, std::span<const double> y,
                              std::span<double> residual, Workspace& workspace) const {
  Apply(x, residual, workspace);
  for (Index i = 0; i < std::ssize(y); ++i) residual[i] = y[i] - residual[i];
}

void LinearOperator::CopyColumns(std::span<const Index> entries, std::span<double> columns,
                                 Workspace& workspace) const {
  const Index width = Width(domain_.field);
  const Index height = range_.reals();
  const auto unit = workspace.Borrow<double>(domain_.reals());
  std::ranges::fill(unit, 0.0);
  for (Index column = 0; column < std::ssize(entries) * width; ++column) {
    double& one = unit[entries[column / width] * width + column % width];
    one = 1.0;
    Apply(unit, columns.subspan(column * height, height), workspace);
    one = 0.0;
  }
}

OperatorPtr LinearOperator::Restrict(std::span<const Index> /*entries*/) const { return nullptr; }

Buffer<double> AllColumns(const LinearOperator& op, Workspace& workspace) {
  Buffer<double> columns(op.domain().reals() * op.range().reals());
  op.CopyColumns(Counting(op.domain().size), columns, workspace);
  return columns;
}

}  // namespace lacuna
