// Checks, costs and builds convolutions.

#include "core/operators/instruments/convolution.h"

#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "core/linalg/validation.h"
#include "core/model/sensing/description.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

// The kernel's shape with as many axes as the signal's. Files often add axes of length 1.
absl::StatusOr<Shape> KernelShape(const Shape& given, const Shape& signal) {
  Shape shape = given.size() > signal.size() ? Squeezed(given) : given;
  if (shape.size() > signal.size()) {
    return Invalid("`kernel` has shape ", ShapeText(given),
                   ", which has more axes than the signal's, ", ShapeText(signal));
  }
  shape.insert(shape.begin(), signal.size() - shape.size(), 1);
  return shape;
}

absl::StatusOr<std::vector<Index>> Origin(const Convolution& convolution, const Shape& kernel) {
  std::vector<Index> origin = convolution.origin;
  if (origin.empty()) {
    for (const Index extent : kernel) origin.push_back((extent - 1) / 2);
    return origin;
  }
  const std::size_t own_axes = std::min(convolution.kernel.shape.size(), kernel.size());
  if (origin.size() != own_axes && origin.size() != kernel.size()) {
    return Invalid("`origin` has ", origin.size(), " entries, but the kernel has ", own_axes,
                   " axes");
  }
  origin.insert(origin.begin(), kernel.size() - origin.size(), 0);
  for (std::size_t axis = 0; axis < kernel.size(); ++axis) {
    if (origin[axis] < 0 || origin[axis] >= kernel[axis]) {
      return Invalid("`origin` has ", origin[axis],
                     " for an axis on which the kernel has the entries 0 to ", kernel[axis] - 1);
    }
  }
  return origin;
}

// All but the positions that a mask keeps.
absl::StatusOr<ConvolutionSpec> Resolve(const Convolution& convolution, const Layout& input) {
  ConvolutionSpec spec;
  spec.shape = input.shape;
  LACUNA_ASSIGN_OR_RETURN(spec.kernel_shape, KernelShape(convolution.kernel.shape, input.shape));
  LACUNA_ASSIGN_OR_RETURN(spec.origin, Origin(convolution, spec.kernel_shape));
  spec.periodic = convolution.periodic;
  spec.kernel_field = convolution.kernel.field;
  spec.signal_field = input.field;
  return spec;
}

std::optional<std::string> DoubtKernel(const Shape& kernel, const Shape& signal) {
  if (std::ranges::equal(kernel, signal, std::less_equal())) return std::nullopt;
  const bool transposed =
      std::equal(kernel.rbegin(), kernel.rend(), signal.begin(), std::less_equal());
  return absl::StrCat("`kernel` is ", ShapeText(kernel), ", which is larger than the signal, ",
                      ShapeText(signal), "; ",
                      transposed ? "if its axes are in the wrong order, transpose it"
                                 : "check that the two are not swapped, and crop the kernel or "
                                   "enlarge `shape`");
}

}  // namespace

absl::StatusOr<OperatorOutline> Outline(const Convolution& convolution, const Layout& input) {
  // The data may yet make the signal complex.
  LACUNA_ASSIGN_OR_RETURN(const ConvolutionSpec spec,
                          Resolve(convolution, {input.shape, Field::kComplex}));
  OperatorOutline outline{.output = {input.shape, spec.kernel_field},
                          .bytes = ConvolutionBytes(spec)};
  if (!convolution.mask) return outline;
  constexpr double kBytesPerKept = 3 * sizeof(Index);  // As listed here, and in the operator.
  LACUNA_ASSIGN_OR_RETURN(const Index kept, CountKept(*convolution.mask, input.shape));
  outline.output.shape = {kept};
  outline.bytes += kBytesPerKept * kept;
  return outline;
}

absl::StatusOr<OperatorPtr> Build(const Convolution& convolution, const Layout& input,
                                  const BuildContext& context) {
  LACUNA_RETURN_IF_ERROR(CheckValues("kernel", convolution.kernel));
  LACUNA_ASSIGN_OR_RETURN(ConvolutionSpec spec, Resolve(convolution, input));
  if (convolution.mask) spec.kept = KeptPositions(*convolution.mask, input.shape);
  if (auto doubt = DoubtKernel(spec.kernel_shape, input.shape))
    context.warnings.push_back(*std::move(doubt));
  return MakeConvolution(spec, convolution.kernel.values.values, context.workspace);
}

}  // namespace lacuna
