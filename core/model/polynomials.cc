#include "core/model/polynomials.h"

#include <cmath>
#include <numbers>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/model/validation.h"
#include "core/runtime/reduce.h"

namespace lacuna {

absl::StatusOr<DenseMatrix> SamplePolynomials(const SampledPolynomials& system, Index degrees,
                                              Workspace& workspace) {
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
  workspace.ForRanges(rows * degrees, kPassGrain, [&](Index begin, Index end) {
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
  return DenseMatrix{rows, degrees, field, SharedValues::Adopt(std::move(entries))};
}

}  // namespace lacuna
