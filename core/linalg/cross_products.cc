#include "core/linalg/cross_products.h"

#include <algorithm>
#include <array>

#include "core/linalg/packs.h"
#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

// As many sums as leave registers for the operands.
constexpr int kDown = 4;
constexpr int kAcross = kPackReals < double >> 4 ? 4 : 2;

using Sums = std::array<std::array<double, kAcross>, kDown>;

// NOLINTBEGIN(modernize-loop-convert): the indices run over several arrays, and unroll fully.
Sums TileProducts(const std::array<const double*, kDown>& down,
                  const std::array<const double*, kAcross>& across, Index height) {
  constexpr Index kLanes = kPackReals<double>;
  Pack<double> sums[kDown][kAcross] = {};
  const auto add = [&](Index row, Pack<double> keep) {
    for (int j = 0; j < kAcross; ++j) {
      const Pack<double> other = Load(across[j] + row) * keep;
      for (int i = 0; i < kDown; ++i) sums[i][j] += Load(down[i] + row) * other;
    }
  };
  Index row = 0;
  for (; row + kLanes <= height; row += kLanes) add(row, 1 - Pack<double>{});
  if (row > 0 && row < height) {  // The last pack overlaps the one before.
    Pack<double> keep;
    for (Index k = 0; k < kLanes; ++k) keep[k] = height - kLanes + k >= row ? 1 : 0;
    add(height - kLanes, keep);
    row = height;
  }
  Sums totals;
  for (int i = 0; i < kDown; ++i) {
    for (int j = 0; j < kAcross; ++j) {
      const Pack<double> pairs = SumPairs<double>(sums[i][j]);
      totals[i][j] = pairs[0] + pairs[1];
      for (Index k = row; k < height; ++k) totals[i][j] += down[i][k] * across[j][k];
    }
  }
  return totals;
}
// NOLINTEND(modernize-loop-convert)

}  // namespace

void AddCrossProducts(std::span<const double> columns, Index count, Index first, double* gram) {
  const Index height = std::ssize(columns) / std::max<Index>(count, 1);
  const auto column = [&](Index j) { return &columns[std::min(j, count - 1) * height]; };
  for (Index top = first; top < count; top += kDown) {
    Cancellation::Check();
    const Index bottom = std::min(top + kDown, count);
    std::array<const double*, kDown> down{};
    for (int i = 0; i < kDown; ++i) down[i] = column(top + i);
    for (Index left = 0; left < bottom; left += kAcross) {
      std::array<const double*, kAcross> across{};
      for (int j = 0; j < kAcross; ++j) across[j] = column(left + j);
      const Sums sums = TileProducts(down, across, height);
      for (Index i = top; i < bottom; ++i) {
        for (Index j = left; j < std::min(left + kAcross, count); ++j)
          gram[(i - first) * count + j] += sums[i - top][j - left];
      }
    }
  }
}

}  // namespace lacuna
