// Checks of the numbers and indices that come with a request. All fail with INVALID_ARGUMENT.

#ifndef LACUNA_CORE_LINALG_VALIDATION_H_
#define LACUNA_CORE_LINALG_VALIDATION_H_

#include <span>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "core/runtime/space.h"

namespace lacuna {

// Such as "660 x 550".
std::string ShapeText(const Shape& shape);

// Names the position of the first NaN or infinity in the array called `name`.
absl::Status CheckFinite(absl::string_view name, std::span<const double> values, const Shape& shape,
                         Field field);

// The indices must lie in [0, bound).
absl::Status CheckIndexRange(std::span<const Index> indices, Index bound);

// They must also differ from each other.
absl::Status CheckIndices(std::span<const Index> indices, Index bound);

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_VALIDATION_H_
