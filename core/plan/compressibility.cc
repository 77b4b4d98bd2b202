#include "core/plan/compressibility.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_format.h"
#include "core/linalg/vectors.h"
#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

constexpr double kRoundingError = 1e-13;
constexpr double kCurveGrowth = 1.05;

PowerLaw FitPowerLaw(const std::vector<TermError>& curve) {
  std::vector<double> x;
  std::vector<double> y;
  for (const TermError& point : curve) {
    if (point.magnitude <= kRoundingError * curve.front().magnitude) break;
    x.push_back(std::log(static_cast<double>(point.terms)));
    y.push_back(std::log(point.magnitude));
  }
  const auto centre = [](std::vector<double>& values) {
    double mean = 0;
    for (const double value : values) mean += value / static_cast<double>(values.size());
    for (double& value : values) value -= mean;
    return mean;
  };
  const double mean_x = centre(x);
  const double mean_y = centre(y);
  if (Norm(y) <= kRoundingError) return {.scale = std::exp(mean_y), .r_squared = 1};
  const double slope = Dot(x, y) / Dot(x, x);
  return {.scale = std::exp(mean_y - slope * mean_x),
          .exponent = -slope,
          .r_squared = slope * Dot(x, y) / Dot(y, y)};
}

}  // namespace

absl::StatusOr<Compressibility> MeasureCompressibility(std::span<const double> coefficients,
                                                       Field field, double error) {
  if (!(error >= 0) || !(error < 1)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("error is %g, but must be at least 0 and below 1", error));
  }
  const double norm = SafeNorm(coefficients);
  if (!(norm > 0) || !std::isfinite(norm)) {
    return absl::InvalidArgumentError("signal must be finite and not all zero");
  }
  const Index width = Width(field);
  const Index length = std::ssize(coefficients) / width;
  std::vector<double> sorted(length);
  for (Index j = 0; j < length; ++j) {
    Cancellation::CheckAt(j);
    sorted[j] = SafeNorm(coefficients.subspan(j * width, width));
  }
  std::ranges::sort(sorted, Cancellation::Checking(std::greater<>()));

  std::vector<double> left(length + 1, 0.0);  // Summed from the small end, for accuracy.
  for (Index j = length - 1; j >= 0; --j) {
    Cancellation::CheckAt(j);
    left[j] = left[j + 1] + std::pow(sorted[j] / norm, 2);
  }

  Compressibility result;
  result.terms = 1;
  while (std::sqrt(left[result.terms]) > std::max(error, kRoundingError)) ++result.terms;
  result.error = std::sqrt(left[result.terms]);
  for (Index terms = 1; terms <= length;) {
    result.curve.push_back({terms, std::sqrt(left[terms]), sorted[terms - 1]});
    const Index stop = terms < result.terms ? result.terms : length;
    terms = std::max(terms + 1, std::min(stop, static_cast<Index>(terms * kCurveGrowth)));
  }
  result.decay = FitPowerLaw(result.curve);
  return result;
}

}  // namespace lacuna
