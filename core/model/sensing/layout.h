// What every description is checked and built against.

#ifndef LACUNA_CORE_MODEL_SENSING_LAYOUT_H_
#define LACUNA_CORE_MODEL_SENSING_LAYOUT_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Far beyond any memory, and small enough that no count of bytes in a vector overflows.
inline constexpr Index kMaxEntries = Index{1} << 48;

// The shape and the field of an array.
struct Layout {
  Shape shape;
  Field field = Field::kReal;

  Index size() const { return EntryCount(shape); }
  Space space() const { return {size(), field}; }
};

// An array of a description. Its values may be missing until the operator is built.
struct GivenArray {
  Shape shape;
  Field field = Field::kReal;
  SharedValues values = {};
};

// Checks that the values are all there, and finite.
absl::Status CheckValues(absl::string_view name, const GivenArray& array);

// Whether the shapes differ, but only in the order of their axes.
bool IsTransposed(const Shape& given, const Shape& wanted);

absl::Status CheckShape(const Shape& shape);

// Checks axes as a caller gives them, where negative ones count from the end, and returns them in
// order. An empty list stands for all.
absl::StatusOr<Axes> ResolveAxes(const std::vector<int>& given, const Shape& shape);

// The memory of the tables of an FFT or a DCT along axes with these extents.
double TableBytes(const Shape& extents, bool with_dct_factors);

struct BuildContext {
  Workspace& workspace;
  std::vector<std::string>& warnings;  // About what is allowed, but probably not meant.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_SENSING_LAYOUT_H_
