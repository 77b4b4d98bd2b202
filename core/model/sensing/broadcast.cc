#include "core/model/sensing/broadcast.h"

#include <algorithm>
#include <utility>

#include "core/linalg/validation.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

// The entry of an array of the shape `given` that is stretched to a position in `shape`.
Index SourceOf(Index position, const Shape& given, const Shape& shape) {
  Index source = 0;
  Index stride = 1;
  auto extent = shape.rbegin();
  for (auto own = given.rbegin(); own != given.rend() && extent != shape.rend(); ++own, ++extent) {
    if (*own > 1) source += position % *extent * stride;
    position /= *extent;
    stride *= *own;
  }
  return source;
}

}  // namespace

bool Broadcasts(const Shape& given, const Shape& shape) {
  auto extent = shape.rbegin();
  return std::all_of(given.rbegin(), given.rend(), [&](Index own) {
    const Index wanted = extent != shape.rend() ? *extent++ : 1;
    return own == 1 || own == wanted;
  });
}

absl::Status CheckBroadcast(absl::string_view name, const Shape& given, const Shape& shape) {
  const Shape squeezed = Squeezed(given);
  if (Broadcasts(given, shape) || squeezed == Squeezed(shape) ||
      squeezed == Shape{EntryCount(shape)}) {
    return absl::OkStatus();
  }
  const bool transposed =
      IsTransposed(given, shape) || Broadcasts({given.rbegin(), given.rend()}, shape);
  return Invalid(name, " has shape ", ShapeText(given),
                 ", which does not broadcast to the signal's shape, ", ShapeText(shape),
                 transposed ? "; its axes are in the wrong order, so transpose it"
                            : "; give it a length of 1 along each axis on which it stays the same");
}

SharedValues BroadcastValues(const GivenArray& array, const Shape& shape) {
  const Index size = EntryCount(shape);
  if (EntryCount(array.shape) == size) return array.values;
  const Index width = Width(array.field);
  Buffer<double> values(size * width);
  for (Index i = 0; i < size; ++i) {
    std::copy_n(&array.values.values[SourceOf(i, array.shape, shape) * width], width,
                &values[i * width]);
  }
  return SharedValues::Adopt(std::move(values));
}

absl::StatusOr<Index> CountKept(const Mask& mask, const Shape& shape) {
  LACUNA_RETURN_IF_ERROR(CheckBroadcast("mask", mask.shape, shape));
  if (mask.positions.empty()) return Invalid("mask is zero everywhere, so it selects nothing");
  return std::ssize(mask.positions) * (EntryCount(shape) / EntryCount(mask.shape));
}

std::vector<Index> KeptPositions(const Mask& mask, const Shape& shape) {
  const Index size = EntryCount(shape);
  if (EntryCount(mask.shape) == size) return mask.positions;
  std::vector<bool> kept(EntryCount(mask.shape));
  for (const Index position : mask.positions) kept[position] = true;
  std::vector<Index> positions;
  positions.reserve(*CountKept(mask, shape));
  for (Index i = 0; i < size; ++i) {
    if (kept[SourceOf(i, mask.shape, shape)]) positions.push_back(i);
  }
  return positions;
}

}  // namespace lacuna
