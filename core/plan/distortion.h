// Measures how far a map has changed the squared distances between points.

#ifndef LACUNA_CORE_PLAN_DISTORTION_H_
#define LACUNA_CORE_PLAN_DISTORTION_H_

#include <span>
#include <stop_token>

#include "absl/status/statusor.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// One or more points of equal length, one after another.
struct Points {
  std::span<const double> values;
  Index count = 0;

  Index reals_per_point() const { return std::ssize(values) / count; }
  std::span<const double> operator[](Index point) const {
    return values.subspan(point * reals_per_point(), reals_per_point());
  }
};

constexpr Index PairCount(Index points) { return points * (points - 1) / 2; }

// Remembers the distances between all pairs of some points, to compare their images with.
class DistortionMeter {
 public:
  // The points must be finite.
  static absl::StatusOr<DistortionMeter> Make(const Points& points, const std::stop_token& stop,
                                              Workspace& workspace);

  // The largest |ratio - 1| of squared distances. Pairs of equal points are left out.
  absl::StatusOr<double> Distortion(const Points& images, const std::stop_token& stop,
                                    Workspace& workspace) const;

  // The most memory that a meter takes for so many points.
  static double Bytes(Index points);

 private:
  DistortionMeter() = default;

  double scale_ = 1;  // Applied to every entry, so that squares neither overflow nor vanish.
  Buffer<double> squared_distances_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_DISTORTION_H_
