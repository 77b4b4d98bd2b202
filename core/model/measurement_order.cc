#include "core/model/measurement_order.h"

#include <variant>
#include <vector>

#include "core/linalg/validation.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

std::string Transposition(const Model& model, const Shape& shape) {
  return absl::StrCat("the measurements have shape ", ShapeText(shape), ", but the operator gives ",
                      ShapeText(model.outline.measurement_shape),
                      "; their axes are in the wrong order, so transpose them");
}

// The API has always read these measurements as flat, whatever their shape, so callers may rely on
// it.
bool TakesAnyShape(const Model& model) {
  const auto* modulated = std::get_if<Modulated>(&model.spec.sensing);
  return modulated != nullptr && std::holds_alternative<SampledTransform>(modulated->inner[0]);
}

double SquaredDeviation(const std::vector<double>& values) {
  double mean = 0;
  for (const double value : values) mean += value / std::ssize(values);
  double sum = 0;
  for (const double value : values) sum += (value - mean) * (value - mean);
  return sum;
}

// Every view of an object adds up to its mass, so the rows of a sinogram have equal sums. That
// tells the order of a square one, whose shape does not.
bool HasViewsInColumns(std::span<const double> sinogram, Index side) {
  constexpr Index kSmallestSide = 8;     // Below this, sums may agree by chance.
  constexpr double kDecisiveRatio = 25;  // Of the variances.
  std::vector<double> rows(side, 0.0);
  std::vector<double> columns(side, 0.0);
  for (Index i = 0; i < side * side; ++i) {
    rows[i / side] += sinogram[i];
    columns[i % side] += sinogram[i];
  }
  return side >= kSmallestSide &&
         SquaredDeviation(rows) > kDecisiveRatio * SquaredDeviation(columns);
}

}  // namespace

absl::Status CheckMeasurementOrder(const Model& model, const Shape& shape) {
  if (!IsTransposed(shape, model.outline.measurement_shape) || TakesAnyShape(model))
    return absl::OkStatus();
  return Invalid(Transposition(model, shape));
}

std::optional<std::string> DoubtMeasurementOrder(const Model& model, const Shape& shape,
                                                 std::span<const double> measurements) {
  const Shape& wanted = model.outline.measurement_shape;
  if (IsTransposed(shape, wanted)) return Transposition(model, shape);
  const Index side = wanted.front();
  if (std::holds_alternative<Radon>(model.spec.sensing) && wanted == Shape{side, side} &&
      std::ssize(measurements) == side * side && HasViewsInColumns(measurements, side)) {
    return "the measurements look transposed: their columns have equal sums, as views do; "
           "transpose "
           "them to views x bins";
  }
  return std::nullopt;
}

}  // namespace lacuna
