#include "core/plan/patterns/point_spread.h"

#include <algorithm>
#include <cmath>

#include "core/linalg/vectors.h"
#include "core/operators/instruments/nonuniform_fft.h"
#include "core/operators/transforms/separable_transform.h"
#include "core/runtime/buffer.h"

namespace lacuna {
namespace {

double LargestBeside(Index peak, std::span<double> spread) {
  const double height = std::hypot(spread[2 * peak], spread[2 * peak + 1]);
  spread[2 * peak] = spread[2 * peak + 1] = 0;
  return std::min(1.0, MaxNorm(spread, Field::kComplex) / height);
}

}  // namespace

double PeakSideLobe(const Shape& shape, std::span<const Index> positions, Workspace& workspace) {
  Buffer<double> mask(2 * EntryCount(shape), 0.0);
  for (const Index position : positions) mask[2 * position] = 1;
  Buffer<double> spread(mask.size());
  MakeFourierTransform(shape, AllAxes(shape))->ApplyAdjoint(mask, spread, workspace);
  return LargestBeside(0, spread);
}

// Off the grid the function is not periodic, and shifts run from 1 - n to n - 1. The image of a
// point in one corner of the signal shows those of one sign along each axis. Opposite shifts have
// equal magnitudes, so half of the corners are enough.
double PeakSideLobe(const Shape& shape, std::span<const double> trajectory, Workspace& workspace) {
  const auto axes = static_cast<int>(shape.size());
  const OperatorPtr op = MakeNonuniformFft(shape, trajectory, workspace);
  Buffer<double> samples(op->range().reals());
  Buffer<double> spread;
  double largest = 0;
  for (int corner = 0; corner < 1 << (axes - 1); ++corner) {
    Index point = 0;
    for (int axis = 0; axis < axes; ++axis)
      point = point * shape[axis] + (corner >> axis) % 2 * (shape[axis] - 1);
    spread.assign(op->domain().reals(), 0.0);
    spread[2 * point] = 1;
    op->Apply(spread, samples, workspace);
    op->ApplyAdjoint(samples, spread, workspace);
    largest = std::max(largest, LargestBeside(point, spread));
  }
  return largest;
}

}  // namespace lacuna
