#include "client/cli/flags/bart_axes.h"

#include <algorithm>
#include <utility>

#include "client/cli/files/paths.h"
#include "client/cli/formats/failure.h"

namespace lacuna::cli {

bool IsBart(const NdArray& array) { return !array.details.bart_shape.empty(); }

bool IsBartTrajectory(const NdArray& array) {
  return BartExtent(array, 0) == 3 && BartExtent(array, 1) > 3;
}

std::int64_t BartExtent(const NdArray& array, int axis) {
  return axis < std::ssize(array.details.bart_shape) ? array.details.bart_shape[axis] : 1;
}

NdArray FromBart(NdArray array, const std::vector<int>& axes) {
  array.shape = std::exchange(array.details.bart_shape, {});
  array.shape.resize(std::max<std::size_t>(array.shape.size(), kBartAxes), 1);
  std::vector<int> order = axes;
  for (int axis = 0; axis < std::ssize(array.shape); ++axis) {
    if (std::ranges::count(axes, axis) > 0) continue;
    if (array.shape[axis] > 1)
      Refuse(array.details.path, " has length ", array.shape[axis], " along BART's axis ", axis,
             ", where the scan has no room for it");
    order.push_back(axis);
  }
  array = Permuted(std::move(array), order);
  array.shape.resize(axes.size());
  return array;
}

NdArray ToBart(NdArray array, const std::vector<int>& axes) {
  std::vector<int> order(kBartAxes);
  int spare = static_cast<int>(axes.size());
  for (int axis = 0; axis < kBartAxes; ++axis) {
    const auto found = std::ranges::find(axes, axis);
    order[axis] = found != axes.end() ? static_cast<int>(found - axes.begin()) : spare++;
  }
  array.shape.resize(kBartAxes, 1);
  return Permuted(std::move(array), order);
}

NdArray AsWritten(const std::string& path, NdArray array, const std::vector<int>& axes) {
  if (Extension(path) != ".cfl" || array.shape.size() != axes.size()) return array;
  return ToBart(std::move(array), axes);
}

NdArray FromBartTrajectory(const NdArray& trajectory, std::vector<int> leading,
                           const std::vector<int>& coordinates) {
  leading.insert(leading.end(), {2, 1, 0});
  const NdArray all = FromBart(trajectory, leading);
  NdArray kept{.shape = all.shape, .values = {}};
  kept.shape.back() = std::ssize(coordinates);
  for (std::int64_t first = 0; first < all.size(); first += 3) {
    for (const int coordinate : coordinates)
      kept.values.push_back(all.values[(first + coordinate) * all.width()]);
  }
  return kept;
}

NdArray ToBartTrajectory(const NdArray& trajectory) {
  NdArray padded{.shape = trajectory.shape, .values = {}};
  const std::int64_t columns = std::exchange(padded.shape.back(), 3);
  padded.values.resize(EntryCount(padded.shape));
  for (std::int64_t i = 0; i < trajectory.size(); ++i)
    padded.values[i / columns * 3 + i % columns] = trajectory.values[i];
  return ToBart(std::move(padded), {kBartFrames, 2, 1, 0});
}

}  // namespace lacuna::cli
