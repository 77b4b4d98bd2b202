// Bounded orthonormal systems at arbitrary sample times.

#include <cmath>
#include <numbers>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/linalg/validation.h"
#include "core/model/sensing/matrices.h"
#include "core/runtime/reduce.h"
#include "core/runtime/status.h"

namespace lacuna {

absl::StatusOr<OperatorOutline> Outline(const SampledPolynomials& system, const Layout& input) {
  if (input.shape.size() != 1) {
    return Invalid("shape is ", ShapeText(input.shape),
                   ", but a system of polynomials has one axis, of degrees");
  }
  if (system.times.values.empty()) return Invalid("times is empty");
  return OutlineDense(std::ssize(system.times.values), input.size(),
                      system.kind == PolynomialKind::kChebyshev ? Field::kReal : Field::kComplex,
                      /*drawn=*/true);
}

absl::StatusOr<OperatorPtr> Build(const SampledPolynomials& system, const Layout& input,
                                  const BuildContext& context) {
  const Index degrees = input.size();
  const std::span<const double> times = system.times.values;
  const Index rows = std::ssize(times);
  if (absl::Status status = CheckFinite("times", times, {rows}, Field::kReal); !status.ok())
    return status;
  const bool chebyshev = system.kind == PolynomialKind::kChebyshev;
  for (Index i = 0; chebyshev && i < rows; ++i) {
    if (std::abs(times[i]) > 1) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "times[%d] is %g, but Chebyshev polynomials are sampled from -1 to 1", i, times[i]));
    }
  }
  const Field field = chebyshev ? Field::kReal : Field::kComplex;
  const double scale = 1 / std::sqrt(rows);
  Buffer<double> entries(rows * degrees * Width(field));
  context.workspace.ForRanges(rows * degrees, kPassGrain, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      const double time = times[i / degrees];
      const auto degree = static_cast<double>(i % degrees);
      if (chebyshev) {
        entries[i] =
            degree == 0 ? scale : std::numbers::sqrt2 * scale * std::cos(degree * std::acos(time));
      } else {
        const double angle =
            2 * std::numbers::pi * std::remainder(degree * std::remainder(time, 1.0), 1.0);
        entries[2 * i] = scale * std::cos(angle);
        entries[2 * i + 1] = scale * std::sin(angle);
      }
    }
  });
  return BuildDense(
      {rows, degrees, field, SharedValues::Adopt(std::move(entries)), /*computed=*/true}, input,
      context);
}

}  // namespace lacuna
