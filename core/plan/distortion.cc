#include "core/plan/distortion.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/plan/tasks.h"

namespace lacuna {
namespace {

// So many points stay in the cache while each earlier point is compared with them all.
constexpr Index kBlock = 8;

// Takes the largest entry to about 1. It is a power of two, so it changes no ratio.
double UnitScale(std::span<const double> values) {
  double largest = std::numeric_limits<double>::min();
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return std::ldexp(1.0, -std::ilogb(largest));
}

// From the differences, as inner products would lose the distances of close points.
double SquaredDistance(std::span<const double> u, std::span<const double> v, double scale) {
  const Index size = std::ssize(u);
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
  for (Index i = 0; i < size; ++i) {
    const double difference = scale * u[i] - scale * v[i];
    sum += difference * difference;
  }
  return sum;
}

// The pair of points i and j < i is at PairCount(i) + j.
absl::StatusOr<Buffer<double>> SquaredDistances(const Points& points, double scale,
                                                const std::stop_token& stop, Workspace& workspace) {
  Buffer<double> distances(PairCount(points.count));
  const auto compare_block = [&](Index block, Workspace& /*serial*/) {
    const Index begin = block * kBlock;
    const Index end = std::min(begin + kBlock, points.count);
    for (Index j = 0; j < end; ++j) {
      for (Index i = std::max(begin, j + 1); i < end; ++i)
        distances[PairCount(i) + j] = SquaredDistance(points[i], points[j], scale);
    }
    return absl::OkStatus();
  };
  const Index blocks = (points.count + kBlock - 1) / kBlock;
  if (absl::Status status = RunTasks(blocks, compare_block, stop, workspace); !status.ok())
    return status;
  return distances;
}

}  // namespace

absl::StatusOr<DistortionMeter> DistortionMeter::Make(const Points& points,
                                                      const std::stop_token& stop,
                                                      Workspace& workspace) {
  DistortionMeter meter;
  meter.scale_ = UnitScale(points.values);
  auto distances = SquaredDistances(points, meter.scale_, stop, workspace);
  if (!distances.ok()) return distances.status();
  meter.squared_distances_ = *std::move(distances);
  return meter;
}

absl::StatusOr<double> DistortionMeter::Distortion(const Points& images,
                                                   const std::stop_token& stop,
                                                   Workspace& workspace) const {
  const auto embedded = SquaredDistances(images, scale_, stop, workspace);
  if (!embedded.ok()) return embedded.status();
  double worst = 0;
  for (Index pair = 0; pair < std::ssize(squared_distances_); ++pair) {
    if (const double original = squared_distances_[pair]; original > 0)
      worst = std::max(worst, std::abs((*embedded)[pair] / original - 1));
  }
  return worst;
}

double DistortionMeter::Bytes(Index points) {
  return 2.0 * sizeof(double) * static_cast<double>(PairCount(points));
}

}  // namespace lacuna
