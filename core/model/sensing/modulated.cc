// Checks, costs and builds pointwise products: alone, or in front of an operator as coil maps are.

#include <algorithm>

#include "core/linalg/validation.h"
#include "core/model/sensing/description.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/modulation.h"
#include "core/runtime/status.h"

namespace lacuna {

namespace {

constexpr double kBytesPerFactor =
    5 * sizeof(double);  // Complex: broadcast, and in both precisions.

// The shape of all the modulations, once they are broadcast.
absl::StatusOr<Shape> StackShape(const Shape& given, const Shape& signal) {
  Shape stack = signal;
  stack.insert(stack.begin(), given.size() > signal.size() ? given[0] : 1);
  if (given == signal || (given.size() == stack.size() && Broadcasts(given, stack))) return stack;
  return Invalid("modulations has shape ", ShapeText(given),
                 ", but must be a stack of arrays of the signal's shape, ", ShapeText(signal),
                 ", with a length of 1 along any axis on which they stay the same");
}

OperatorPtr ModulateBy(const OperatorPtr& op, const GivenArray& factors, const Shape& shape) {
  return Modulate(op, BroadcastValues(factors, shape), factors.field);
}

}  // namespace

absl::StatusOr<OperatorOutline> Outline(const Modulated& modulated, const Layout& input) {
  const GivenArray& modulations = modulated.modulations;
  LACUNA_ASSIGN_OR_RETURN(const Shape stack, StackShape(modulations.shape, input.shape));
  LACUNA_ASSIGN_OR_RETURN(
      OperatorOutline outline,
      OutlineOperator(modulated.inner[0], {input.shape, std::max(input.field, modulations.field)}));
  const Index count = stack[0];
  if (count < 1 || count > kMaxEntries / std::max(input.size(), outline.output.size())) {
    return Invalid("there are ", count,
                   " modulations, but there must be at least one, and at most 2^48 entries in all");
  }
  outline.output.shape.insert(outline.output.shape.begin(), count);
  outline.bytes += kBytesPerFactor * count * input.size();
  outline.stored = false;
  return outline;
}

absl::StatusOr<OperatorPtr> Build(Modulated& modulated, const Layout& input,
                                  const BuildContext& context) {
  const GivenArray& modulations = modulated.modulations;
  LACUNA_RETURN_IF_ERROR(CheckValues("modulations", modulations));
  LACUNA_ASSIGN_OR_RETURN(
      const OperatorPtr inner,
      BuildOperator(modulated.inner[0], {input.shape, std::max(input.field, modulations.field)},
                    context));
  return ModulateBy(inner, modulations, *StackShape(modulations.shape, input.shape));
}

absl::StatusOr<OperatorOutline> Outline(const Diagonal& diagonal, const Layout& input) {
  LACUNA_RETURN_IF_ERROR(CheckBroadcast("diagonal", diagonal.factors.shape, input.shape));
  return OperatorOutline{.output = {input.shape, diagonal.factors.field},
                         .bytes = kBytesPerFactor * input.size()};
}

absl::StatusOr<OperatorPtr> Build(const Diagonal& diagonal, const Layout& input,
                                  const BuildContext& /*context*/) {
  const GivenArray& factors = diagonal.factors;
  LACUNA_RETURN_IF_ERROR(CheckValues("diagonal", factors));
  return ModulateBy(Identity({input.size(), std::max(input.field, factors.field)}), factors,
                    input.shape);
}

}  // namespace lacuna
