// Checks, costs and builds an operator behind modulations, such as coil maps.

#include <algorithm>

#include "core/linalg/validation.h"
#include "core/model/sensing/description.h"
#include "core/operators/algebra/modulation.h"
#include "core/runtime/status.h"

namespace lacuna {

absl::StatusOr<OperatorOutline> Outline(const Modulated& modulated, const Layout& input) {
  constexpr double kBytesPerFactor = 3 * sizeof(double);  // Complex, in both precisions.
  LACUNA_ASSIGN_OR_RETURN(
      OperatorOutline outline,
      OutlineOperator(modulated.inner[0], {input.shape, std::max(input.field, modulated.field)}));
  if (modulated.count < 1 ||
      modulated.count > kMaxEntries / std::max(input.size(), outline.output.size())) {
    return Invalid("there are ", modulated.count, " modulations, but must be at least one");
  }
  outline.output.shape.insert(outline.output.shape.begin(), modulated.count);
  outline.bytes += kBytesPerFactor * modulated.count * input.size();
  outline.stored = false;
  return outline;
}

absl::StatusOr<OperatorPtr> Build(Modulated& modulated, const Layout& input,
                                  const BuildContext& context) {
  const std::span<const double> modulations = modulated.modulations.values;
  LACUNA_RETURN_IF_ERROR(
      CheckFinite("modulations", modulations, {modulated.count, input.size()}, modulated.field));
  LACUNA_ASSIGN_OR_RETURN(
      const OperatorPtr inner,
      BuildOperator(modulated.inner[0], {input.shape, std::max(input.field, modulated.field)},
                    context));
  return Modulate(inner, modulations, modulated.field);
}

}  // namespace lacuna
