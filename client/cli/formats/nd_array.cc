#include "client/cli/formats/nd_array.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "client/cli/formats/failure.h"

namespace lacuna::cli {

bool IsTransposed(const Shape& given, const Shape& wanted) {
  return Squeezed(given) != Squeezed(wanted) &&
         std::ranges::is_permutation(Squeezed(given), Squeezed(wanted));
}

bool Broadcasts(const Shape& given, const Shape& shape) {
  auto extent = shape.rbegin();
  return std::all_of(given.rbegin(), given.rend(), [&](std::int64_t own) {
    const std::int64_t wanted = extent != shape.rend() ? *extent++ : 1;
    return own == 1 || own == wanted;
  });
}

std::int64_t BroadcastSource(std::int64_t position, const Shape& given, const Shape& shape) {
  std::int64_t source = 0;
  std::int64_t stride = 1;
  auto extent = shape.rbegin();
  for (auto own = given.rbegin(); own != given.rend() && extent != shape.rend(); ++own, ++extent) {
    if (*own > 1) source += position % *extent * stride;
    position /= *extent;
    stride *= *own;
  }
  return source;
}

NdArray Densified(NdArray array) {
  constexpr std::int64_t kMostEntries = std::int64_t{1} << 28;
  if (!array.positions) return array;
  const std::int64_t size = EntryCount(array.shape);
  if (size > std::max(kMostEntries, 2 * array.size()))
    Refuse("a sparse array of ", ShapeText(array.shape), " is too large to write out");
  NdArray dense{.shape = array.shape,
                .complex = array.complex,
                .values = std::vector(size * array.width(), 0.0)};
  for (std::int64_t i = 0; i < std::ssize(array.values); ++i) {
    dense.values[(*array.positions)[i / array.width()] * array.width() + i % array.width()] +=
        array.values[i];
  }
  dense.details = std::move(array.details);
  return dense;
}

std::vector<double> ColumnMajorValues(NdArray array) {
  std::ranges::reverse(array.shape);
  return FromColumnMajor(std::move(array)).values;
}

NdArray FromColumnMajor(NdArray array) {
  std::vector<int> order(array.shape.size());
  std::iota(order.rbegin(), order.rend(), 0);
  std::ranges::reverse(array.shape);
  return Permuted(std::move(array), order);
}

NdArray Magnitudes(NdArray array) {
  if (!array.complex) return array;
  for (std::int64_t i = 0; i < array.size(); ++i)
    array.values[i] = std::hypot(array.values[2 * i], array.values[2 * i + 1]);
  array.values.resize(array.size());
  array.complex = false;
  return array;
}

NdArray Slice(const NdArray& array, std::int64_t index) {
  const std::int64_t reals = std::ssize(array.values) / array.shape[0];
  const auto first = array.values.begin() + index * reals;
  return {.shape = {array.shape.begin() + 1, array.shape.end()},
          .complex = array.complex,
          .values = {first, first + reals}};
}

NdArray Permuted(NdArray array, const std::vector<int>& order) {
  const Shape given = std::exchange(array.shape, {});
  Shape strides;
  for (const int axis : order) {
    array.shape.push_back(given[axis]);
    strides.push_back(array.width() * EntryCount({given.begin() + axis + 1, given.end()}));
  }
  if (Squeezed(given).size() < 2) return array;
  const std::size_t axes = order.size();
  std::vector<double> values(array.values.size());
  Shape place(axes, 0);
  std::int64_t from = 0;
  for (std::int64_t to = 0; to < std::ssize(values); to += array.width()) {
    std::copy_n(&array.values[from], array.width(), &values[to]);
    for (std::size_t axis = axes; axis-- > 0;) {
      from += strides[axis];
      if (++place[axis] < array.shape[axis]) break;
      from -= strides[axis] * std::exchange(place[axis], 0);
    }
  }
  array.values = std::move(values);
  return array;
}

}  // namespace lacuna::cli
