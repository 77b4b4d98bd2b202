#include "core/linalg/quasi_newton.h"

#include <algorithm>
#include <array>
#include <span>

#include "core/linalg/vectors.h"
#include "core/runtime/reduce.h"

namespace lacuna {

QuasiNewton::QuasiNewton(Index size, Workspace& workspace)
    : size_(size), workspace_(workspace), storage_((kDirection + 1) * size) {}

double QuasiNewton::Update(std::span<float> target, double factor, std::span<const float> source,
                           double scale, std::span<const float> probe) {
  return Reduce(workspace_, size_, [&](Index begin, Index end) {
    const std::span<float> part = target.subspan(begin, end - begin);
    if (factor != 0) AddScaled(factor, source.subspan(begin, part.size()), part);
    if (scale != 1) SetScaled(scale, part, part);
    return Dot(part, probe.subspan(begin, part.size()));
  });
}

std::span<const float> QuasiNewton::Next() {
  const std::span<float> direction = Vector(kDirection);
  const int newest = pairs_ - 1;
  double scale = 1;
  if (pairs_ > 0) {
    const std::span<float> change = Change(newest);  // Holds the previous gradient until now.
    const double curvature = Update(change, -1, gradient(), -1, Step(newest));
    curvatures_[newest % kMemory] = curvature;
    scale = curvature / Update(change, 0, change, 1, change);
    if (!(curvature > 0)) pairs_ = 0;
  }
  SetScaled(-1, gradient(), direction);
  if (pairs_ == 0) {
    slope_ = Dot(direction, gradient());
    return direction;
  }

  // The two-loop recursion, with each update fused to the dot product that the next one needs.
  const int oldest = std::max(0, pairs_ - kMemory);
  std::array<double, kMemory> shares{};
  double dot = Update(direction, 0, direction, 1, Step(newest));
  for (int pair = newest; pair >= oldest; --pair) {
    const double share = shares[pair % kMemory] = dot / curvatures_[pair % kMemory];
    const bool last = pair == oldest;
    dot = Update(direction, -share, Change(pair), last ? scale : 1,
                 last ? Change(pair) : Step(pair - 1));
  }
  for (int pair = oldest; pair <= newest; ++pair) {
    const double share = shares[pair % kMemory] - dot / curvatures_[pair % kMemory];
    dot = Update(direction, share, Step(pair), 1, pair == newest ? gradient() : Change(pair + 1));
  }
  slope_ = dot;
  return direction;
}

void QuasiNewton::Take(double step, std::span<double> point) {
  workspace_.ForRanges(size_, kPassGrain, [&](Index begin, Index end) {
    const auto part = [&](auto vector) { return vector.subspan(begin, end - begin); };
    SetScaled(step, part(Vector(kDirection)), part(Step(pairs_)));
    AddScaled(step, part(Vector(kDirection)), part(point));
    std::ranges::copy(part(gradient()), part(Change(pairs_)).begin());
  });
  ++pairs_;
}

}  // namespace lacuna
