// Masks and factors that are stretched to a signal's shape by NumPy's rules.

#ifndef LACUNA_CORE_MODEL_SENSING_BROADCAST_H_
#define LACUNA_CORE_MODEL_SENSING_BROADCAST_H_

#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/model/sensing/layout.h"

namespace lacuna {

// Whether each axis of `given`, counted from the last, has length 1 or that of `shape`.
bool Broadcasts(const Shape& given, const Shape& shape);

// Besides those, an array passes if it has an entry for each of the signal's, and is flat or
// differs only in axes of length 1.
absl::Status CheckBroadcast(absl::string_view name, const Shape& given, const Shape& shape);

// For an array that has passed that.
SharedValues BroadcastValues(const GivenArray& array, const Shape& shape);

// An array that says which entries are measured.
struct Mask {
  Shape shape;
  std::vector<Index> positions;  // Where it is not zero: flat, in its own shape, and ascending.
};

// Checks the mask against a signal's shape, and counts what it keeps, without listing that.
absl::StatusOr<Index> CountKept(const Mask& mask, const Shape& shape);

// The ascending flat positions in the signal, for a mask that has passed that.
std::vector<Index> KeptPositions(const Mask& mask, const Shape& shape);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_SENSING_BROADCAST_H_
