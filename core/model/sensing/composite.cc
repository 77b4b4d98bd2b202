// Checks, costs and builds products, stacks and sums of operators.

#include <algorithm>
#include <utility>
#include <vector>

#include "core/linalg/validation.h"
#include "core/model/sensing/description.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/stacking.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

// A vector between two parts, complex and in double, on each side of a product.
constexpr double kBytesPerIntermediate = 4 * sizeof(double);

struct Part {
  Layout input;
  OperatorOutline outline;
};

absl::Status InPart(Index part, const absl::Status& failure) {
  return {failure.code(), absl::StrCat("in part ", part, ": ", failure.message())};
}

// What each part takes and gives.
absl::StatusOr<std::vector<Part>> OutlineParts(const Composite& composite, const Layout& input) {
  if (composite.parts.empty()) return Invalid("a product, stack or sum needs at least one part");
  std::vector<Part> parts(composite.parts.size());
  Layout coming = input;
  for (Index i = std::ssize(parts) - 1; i >= 0; --i) {
    Layout& seen = parts[i].input = coming;
    if (i < std::ssize(composite.shapes) && !composite.shapes[i].empty()) {
      seen.shape = composite.shapes[i];
      LACUNA_RETURN_IF_ERROR(CheckShape(seen.shape));
    }
    if (seen.size() != coming.size() || IsTransposed(coming.shape, seen.shape)) {
      return Invalid("part ", i, " takes a signal of shape ", ShapeText(seen.shape),
                     ", but is given ", ShapeText(coming.shape));
    }
    const absl::StatusOr<OperatorOutline> outline = OutlineOperator(composite.parts[i], seen);
    if (!outline.ok()) return InPart(i, outline.status());
    parts[i].outline = *outline;
    if (composite.combination == Combination::kProduct) coming = parts[i].outline.output;
  }
  return parts;
}

}  // namespace

absl::StatusOr<OperatorOutline> Outline(const Composite& composite, const Layout& input) {
  LACUNA_ASSIGN_OR_RETURN(const std::vector<Part> parts, OutlineParts(composite, input));
  OperatorOutline whole{.output = parts[0].outline.output};
  Index stacked = 0;
  for (const Part& part : parts) {
    const Layout& output = part.outline.output;
    if (composite.combination == Combination::kSum &&
        (output.size() != whole.output.size() || IsTransposed(output.shape, whole.output.shape))) {
      return Invalid("the parts of a sum give ", ShapeText(whole.output.shape), " and ",
                     ShapeText(output.shape),
                     " measurements, but must give equally many, with their axes in one order");
    }
    whole.output.field = std::max(whole.output.field, output.field);
    whole.bytes += part.outline.bytes + kBytesPerIntermediate * (part.input.size() + output.size());
    stacked = std::min(stacked + output.size(), 2 * kMaxEntries);
  }
  if (composite.combination == Combination::kStack) whole.output.shape = {stacked};
  if (whole.output.size() > kMaxEntries) return Invalid("the stack has more than 2^48 rows");
  return whole;
}

absl::StatusOr<OperatorPtr> Build(Composite& composite, const Layout& input,
                                  const BuildContext& context) {
  LACUNA_ASSIGN_OR_RETURN(const std::vector<Part> parts, OutlineParts(composite, input));
  std::vector<OperatorPtr> built;
  Field range = Field::kReal;
  for (Index i = 0; i < std::ssize(parts); ++i) {
    const absl::StatusOr<OperatorPtr> op =
        BuildOperator(composite.parts[i], parts[i].input, context);
    if (!op.ok()) return InPart(i, op.status());
    built.push_back(*op);
    range = std::max(range, built[i]->range().field);
  }
  if (composite.combination == Combination::kProduct) {
    OperatorPtr product = built[0];
    for (Index i = 1; i < std::ssize(built); ++i) product = Compose(product, built[i]);
    return product;
  }
  for (OperatorPtr& part : built) part = InFields(part, input.field, range);
  return composite.combination == Combination::kStack ? Stack(std::move(built))
                                                      : Sum(std::move(built));
}

}  // namespace lacuna
