#include "core/model/sensing/layout.h"

#include <algorithm>

#include "core/linalg/chirp_fft.h"
#include "core/linalg/validation.h"
#include "core/runtime/status.h"

namespace lacuna {

absl::Status CheckValues(absl::string_view name, const GivenArray& array) {
  const std::span<const double> values = array.values.values;
  if (std::ssize(values) != EntryCount(array.shape) * Width(array.field)) {
    return Invalid(name, " has ", std::ssize(values) / Width(array.field),
                   " entries, but its shape is ", ShapeText(array.shape));
  }
  return CheckFinite(name, values, array.shape, array.field);
}

bool IsTransposed(const Shape& given, const Shape& wanted) {
  return Squeezed(given) != Squeezed(wanted) &&
         std::ranges::is_permutation(Squeezed(given), Squeezed(wanted));
}

absl::Status CheckShape(const Shape& shape) {
  if (shape.empty() || std::ssize(shape) > kMaxAxes) {
    return Invalid("shape has ", shape.size(), " axes, but a signal must have 1 to ", kMaxAxes);
  }
  if (std::ranges::min(shape) < 1) {
    return Invalid("shape is ", ShapeText(shape), ", but every axis must be at least 1");
  }
  Index room = kMaxEntries;
  for (const Index extent : shape) room /= extent;
  if (room == 0) {
    return Invalid("shape is ", ShapeText(shape), ", but a signal can have at most 2^48 entries");
  }
  return absl::OkStatus();
}

absl::StatusOr<Axes> ResolveAxes(const std::vector<int>& given, const Shape& shape) {
  if (given.empty()) return AllAxes(shape);
  const auto count = static_cast<int>(shape.size());
  Axes axes;
  for (const int axis : given) {
    if (axis < -count || axis >= count) {
      return Invalid("axes has ", axis, ", but a signal of shape ", ShapeText(shape),
                     " has the axes 0 to ", count - 1);
    }
    axes.push_back((axis + count) % count);
  }
  std::ranges::sort(axes);
  if (const auto twice = std::ranges::adjacent_find(axes); twice != axes.end())
    return Invalid("axes names axis ", *twice, " twice");
  return axes;
}

// Tables in both precisions. A convolution's scratch is counted too, since it is much more than a
// solve allows for.
double TableBytes(const Shape& extents, bool with_dct_factors) {
  constexpr double kTwiddleBytes = 6;
  constexpr double kDctFactorBytes = 24;
  constexpr double kChirpBytes = 72;
  double bytes = 0;
  for (const Index extent : extents) {
    bytes +=
        (kTwiddleBytes + (with_dct_factors ? kDctFactorBytes : 0)) * static_cast<double>(extent) +
        kChirpBytes * static_cast<double>(ChirpLength(extent));
  }
  return bytes;
}

}  // namespace lacuna
