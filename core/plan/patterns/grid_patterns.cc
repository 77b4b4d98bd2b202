// Every choice here rests on integers, or on products and square roots of doubles, which IEEE 754
// rounds in one way. There is no sum of products for a compiler to fuse, and no call into the
// system's transcendental functions, so every machine makes the same choices.

#include "core/plan/patterns/grid_patterns.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <utility>

#include "core/linalg/random.h"
#include "core/runtime/buffer.h"
#include "core/runtime/cancellation.h"
#include "core/runtime/turn.h"

namespace lacuna {
namespace {

using Flags = Buffer<std::uint8_t>;

void CheckpointAt(Index step) {
  constexpr Index kStepsBetweenChecks = 1 << 12;
  if (step % kStepsBetweenChecks == 0) Turn::Checkpoint();
}

// A grid of frequencies, with zero at n / 2 along each axis.
class FrequencyGrid {
 public:
  explicit FrequencyGrid(const PatternRecipe& recipe)
      : shape_(recipe.grid()), full_center_(recipe.full_center), decay_(recipe.decay) {}

  const Shape& shape() const { return shape_; }
  Index size() const { return EntryCount(shape_); }

  bool IsInCenter(Index position) const {
    bool inside = true;
    ForEachFrequency(position, [&](Index k, Index /*n*/) {
      inside = inside && -(full_center_ / 2) <= k && k < full_center_ - full_center_ / 2;
    });
    return inside;
  }

  // (1 + (r / knee)^2)^(decay / 2), where the knee is an eighth of the way to the grid's edge.
  double Falloff(Index position) const {
    constexpr Index kWidth = 1 << 16;  // Of every axis, in the units of r.
    constexpr Index kKnee = kWidth / 16;
    Index squared = kKnee * kKnee;
    ForEachFrequency(position, [&](Index k, Index n) {
      const Index scaled = std::abs(k) * kWidth / n;
      squared += scaled * scaled;
    });
    const double root = std::sqrt(static_cast<double>(squared)) / kKnee;
    double falloff = 1;
    for (int power = 0; power < decay_; ++power) falloff *= root;
    return falloff;
  }

  // The position of the same frequency when zero comes first.
  Index Uncentered(Index position) const {
    Index shifted = 0;
    Index stride = 1;
    ForEachFrequency(position, [&](Index k, Index n) {
      shifted += (k + n) % n * stride;
      stride *= n;
    });
    return shifted;
  }

 private:
  // From the last axis to the first.
  template <typename Visit>
  void ForEachFrequency(Index position, const Visit& visit) const {
    for (auto n = shape_.rbegin(); n != shape_.rend(); position /= *n++)
      visit(position % *n - *n / 2, *n);
  }

  Shape shape_;
  Index full_center_;
  int decay_;
};

// Priority sampling: the least of uniform numbers times the falloff. A point's chance is then
// nearly inverse to its falloff, up to 1, and the count is exact.
Flags ChooseByDensity(const FrequencyGrid& grid, Index count, RandomStream& random) {
  Flags chosen(grid.size(), 0);
  std::vector<std::pair<double, Index>> keys;
  keys.reserve(chosen.size());
  for (Index p = 0; p < std::ssize(chosen); ++p) {
    CheckpointAt(p);
    const double key = random.Uniform() * grid.Falloff(p);
    keys.emplace_back(grid.IsInCenter(p) ? -1 : key, p);
  }
  std::ranges::nth_element(keys, keys.begin() + count - 1, Cancellation::Checking(std::less<>()));
  for (Index i = 0; i < count; ++i) {
    CheckpointAt(i);
    chosen[keys[i].second] = 1;
  }
  return chosen;
}

Index FloorRoot(Index square) {
  const auto root = static_cast<Index>(std::sqrt(static_cast<double>(square)));
  return root * root > square ? root - 1 : root;
}

// Sets the flags within a squared distance of `room` from `middle`, along the axes from `axis` on.
// `slice` is the flat position that the earlier axes have reached.
// NOLINTNEXTLINE(misc-no-recursion): as deep as the grid has axes.
void MarkBall(const Shape& shape, Index middle, int axis, Index slice, Index room, Flags& flags) {
  const Index n = shape[axis];
  const Index here = middle / Stride(shape, axis) % n;
  const Index radius = FloorRoot(room);
  const Index first = std::max<Index>(0, here - radius);
  const Index end = std::min(n, here + radius + 1);
  if (axis + 1 == std::ssize(shape)) {
    std::fill(flags.begin() + slice * n + first, flags.begin() + slice * n + end, 1);
    return;
  }
  for (Index i = first; i < end; ++i)
    MarkBall(shape, middle, axis + 1, slice * n + i, room - (i - here) * (i - here), flags);
}

// Dart throwing with a shrinking disc, which ends at an exact count. Each pass goes through the
// points in one random order, and takes those that lie outside the discs of all taken so far.
Flags ChooseByDiscs(const FrequencyGrid& grid, Index count, RandomStream& random) {
  constexpr double kShrink = 0.875;  // Of the squared radius, from one pass to the next.
  Flags chosen(grid.size(), 0);
  Buffer<Index> order(grid.size());
  for (Index p = 0; p < std::ssize(order); ++p) {
    CheckpointAt(p);
    order[p] = p;
    std::swap(order[p], order[random.Below(p + 1)]);
    chosen[p] = grid.IsInCenter(p) ? 1 : 0;
    count -= chosen[p];
  }
  Index squared_diagonal = 0;
  for (const Index n : grid.shape()) squared_diagonal += n * n;
  const auto widest = static_cast<double>(squared_diagonal);

  std::vector<Index> darts;
  Flags covered;
  double scale = widest;
  const auto cover = [&](Index dart) {
    const double squared_radius = std::min(widest, scale * grid.Falloff(dart));
    const Index room = static_cast<Index>(std::ceil(squared_radius)) - 1;
    MarkBall(grid.shape(), dart, 0, 0, room, covered);
  };
  while (std::ssize(darts) < count) {
    covered = chosen;
    for (const Index dart : darts) {
      Cancellation::Check();
      cover(dart);
    }
    for (Index i = 0; i < std::ssize(order) && std::ssize(darts) < count; ++i) {
      CheckpointAt(i);
      if (covered[order[i]] != 0) continue;
      chosen[darts.emplace_back(order[i])] = 1;
      cover(order[i]);
    }
    scale *= kShrink;
  }
  return chosen;
}

// The gap after each sample is Poisson, with a mean that grows like a quarter of a sine. Given
// their sum such gaps are multinomial, so dealing the skipped points out to them gives an exact
// count with no search for the means. A parabola stands in for the sine.
std::vector<Index> ChooseByGaps(Index length, Index count, RandomStream& random) {
  std::vector<Index> bounds(count);
  Index total = 0;
  for (Index j = 0; j < count; ++j) bounds[j] = total += (2 * j + 1) * (4 * count - 2 * j - 1);
  std::vector<Index> gaps(count, 0);
  for (Index skipped = count; skipped < length; ++skipped) {
    CheckpointAt(skipped);
    ++gaps[std::ranges::upper_bound(bounds, random.Below(total)) - bounds.begin()];
  }
  std::vector<Index> schedule(count, 0);
  for (Index j = 1; j < count; ++j) schedule[j] = schedule[j - 1] + 1 + gaps[j - 1];
  return schedule;
}

}  // namespace

std::vector<Index> DrawOnGrid(const PatternRecipe& recipe, Index frame) {
  RandomStream random(recipe.seed, RandomUse::kPattern, frame);
  if (recipe.kind == PatternKind::kPoissonGap)
    return ChooseByGaps(recipe.shape[0], recipe.count, random);

  const FrequencyGrid grid(recipe);
  const auto choose = recipe.kind == PatternKind::kPoissonDisc ? ChooseByDiscs : ChooseByDensity;
  const Flags chosen = choose(grid, recipe.count, random);
  Flags placed(chosen.size(), 0);
  for (Index p = 0; p < std::ssize(chosen); ++p) {
    CheckpointAt(p);
    if (chosen[p] != 0) placed[recipe.centered ? p : grid.Uncentered(p)] = 1;
  }
  std::vector<Index> positions;
  for (Index p = 0; p < std::ssize(placed); ++p) {
    CheckpointAt(p);
    for (Index j = 0; j < recipe.points && placed[p] != 0; ++j)
      positions.push_back(p * recipe.points + j);
  }
  return positions;
}

}  // namespace lacuna
