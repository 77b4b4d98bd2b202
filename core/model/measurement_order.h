// Catches measurements whose axes are in the wrong order, such as a transposed sinogram.

#ifndef LACUNA_CORE_MODEL_MEASUREMENT_ORDER_H_
#define LACUNA_CORE_MODEL_MEASUREMENT_ORDER_H_

#include <optional>
#include <span>
#include <string>

#include "absl/status/status.h"
#include "core/model/model.h"

namespace lacuna {

// Refuses a shape that has the operator's axes in another order. Any other shape is read as flat.
absl::Status CheckMeasurementOrder(const Model& model, const Shape& shape);

// A warning for measurements that have passed that, but are probably transposed all the same.
std::optional<std::string> DoubtMeasurementOrder(const Model& model, const Shape& shape,
                                                 std::span<const double> measurements);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_MEASUREMENT_ORDER_H_
