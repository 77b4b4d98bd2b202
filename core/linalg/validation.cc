#include "core/linalg/validation.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace lacuna {
namespace {

bool AllFinite(std::span<const double> values) {
  const double* data = values.data();
  const Index count = std::ssize(values);
  double zero_or_nan = 0;
#pragma omp simd reduction(+ : zero_or_nan) simdlen(16)
  for (Index i = 0; i < count; ++i) zero_or_nan += 0 * data[i];
  return zero_or_nan == 0;
}

}  // namespace

std::string ShapeText(const Shape& shape) { return absl::StrJoin(shape, " x "); }

absl::Status CheckFinite(absl::string_view name, std::span<const double> values, const Shape& shape,
                         Field field) {
  if (AllFinite(values)) return absl::OkStatus();
  const auto bad = std::ranges::find_if(values, [](double value) { return !std::isfinite(value); });
  Index entry = (bad - values.begin()) / Width(field);
  Shape position(shape.size());
  for (Index axis = std::ssize(shape) - 1; axis >= 0; --axis) {
    position[axis] = entry % shape[axis];
    entry /= shape[axis];
  }
  return absl::InvalidArgumentError(absl::StrCat(name, "[", absl::StrJoin(position, ", "), "] is ",
                                                 std::isnan(*bad) ? "NaN" : "infinite",
                                                 ", but every entry must be finite"));
}

absl::Status CheckIndexRange(std::span<const Index> indices, Index bound) {
  for (Index i = 0; i < std::ssize(indices); ++i) {
    const Index index = indices[i];
    if (index < 0 || index >= bound) {
      return absl::InvalidArgumentError(absl::StrCat(
          "indices[", i, "] is ", index, ", but a signal of ", bound,
          " entries has indices from 0 to ", bound - 1,
          index == bound ? "; if these count from 1, as MATLAB's do, use --index-base 1" : ""));
    }
  }
  return absl::OkStatus();
}

absl::Status CheckIndices(std::span<const Index> indices, Index bound) {
  if (absl::Status status = CheckIndexRange(indices, bound); !status.ok()) return status;
  std::vector<bool> seen(bound);
  for (Index i = 0; i < std::ssize(indices); ++i) {
    const Index index = indices[i];
    if (seen[index]) {
      return absl::InvalidArgumentError(
          absl::StrCat("indices[", i, "] is ", index, ", which repeats indices[",
                       std::ranges::find(indices, index) - indices.begin(),
                       "], but the indices must be distinct"));
    }
    seen[index] = true;
  }
  return absl::OkStatus();
}

}  // namespace lacuna
