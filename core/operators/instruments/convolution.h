// Convolution with a given kernel, as by a lens, a diffuser or a slow sensor.

#ifndef LACUNA_CORE_OPERATORS_INSTRUMENTS_CONVOLUTION_H_
#define LACUNA_CORE_OPERATORS_INSTRUMENTS_CONVOLUTION_H_

#include <optional>
#include <span>
#include <vector>

#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// y[p] = sum over q of kernel[q] x[p + origin - q], where y has the shape of x.
struct ConvolutionSpec {
  Shape shape;
  Shape kernel_shape;         // With as many axes. It may be longer than the signal along any.
  std::vector<Index> origin;  // An entry of the kernel: each is in [0, kernel_shape[axis]).
  bool periodic = false;      // Outside its shape x repeats. Otherwise it is zero there.
  Field kernel_field = Field::kReal;
  Field signal_field = Field::kReal;
  // The flat positions of y that are measured, which may repeat. Unset means all.
  std::optional<std::vector<Index>> kept = std::nullopt;
};

// The range is complex if the kernel or the signal is. Short kernels are applied directly, and long
// ones by FFTs that cover only what the kept outputs depend on.
OperatorPtr MakeConvolution(const ConvolutionSpec& spec, std::span<const double> kernel,
                            Workspace& workspace);

// What it holds, and the scratch of one product. With `kept` unset, this also covers any list that
// is no longer than the signal.
double ConvolutionBytes(const ConvolutionSpec& spec);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_INSTRUMENTS_CONVOLUTION_H_
