#include "core/model/sensing/description.h"

#include <algorithm>
#include <utility>

#include "core/operators/algebra/composition.h"
#include "core/runtime/status.h"

namespace lacuna {

absl::StatusOr<OperatorOutline> OutlineOperator(const OperatorSpec& spec, const Layout& input) {
  LACUNA_RETURN_IF_ERROR(CheckShape(input.shape));
  LACUNA_ASSIGN_OR_RETURN(OperatorOutline outline,
                          std::visit([&](const auto& node) { return Outline(node, input); }, spec));
  outline.output.field = std::max(outline.output.field, input.field);  // The wider is the greater.
  return outline;
}

absl::StatusOr<OperatorPtr> BuildOperator(OperatorSpec& spec, const Layout& input,
                                          const BuildContext& context) {
  LACUNA_ASSIGN_OR_RETURN(
      const OperatorPtr op,
      std::visit([&](auto& node) { return Build(node, input, context); }, spec));
  if (auto* transform = std::get_if<SampledTransform>(&spec);
      transform != nullptr && (!transform->axes.empty() || !op->traits().orthonormal_rows)) {
    Composite wrapped;
    wrapped.parts.emplace_back(std::move(*transform));
    spec = std::move(wrapped);
  }
  return InFields(op, input.field, op->range().field);
}

}  // namespace lacuna
