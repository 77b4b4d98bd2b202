#include "core/operators/transforms/sampling.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <memory>
#include <span>
#include <utility>

#include "core/linalg/unit_roots.h"
#include "core/operators/algebra/columns.h"

namespace lacuna {
namespace {

constexpr Index kGrain = 1 << 14;

template <typename T>
void Rotate(std::complex<double> phase, const T* from, T* to) {
  const std::complex<T> value = Times(std::complex<T>(phase), {from[0], from[1]});
  to[0] = value.real();
  to[1] = value.imag();
}

class Sampling final : public OperatorInBothPrecisions<Sampling> {
 public:
  Sampling(Space domain, Samples samples)
      : OperatorInBothPrecisions(domain, {std::ssize(samples.entries), domain.field},
                                 kOrthonormalRows),
        samples_(std::move(samples)) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto& entries = samples_.entries;
    workspace.ForRanges(range().size, kGrain, [&](Index begin, Index end) {
      if (domain().field == Field::kReal) {
        for (Index i = begin; i < end; ++i) y[i] = x[entries[i]];
      } else if (samples_.phases.empty()) {
        for (Index i = begin; i < end; ++i) std::copy_n(&x[2 * entries[i]], 2, &y[2 * i]);
      } else {
        for (Index i = begin; i < end; ++i)
          Rotate(samples_.phases[i], &x[2 * entries[i]], &y[2 * i]);
      }
    });
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const auto& entries = samples_.entries;
    workspace.ForRanges(std::ssize(x), 4 * kGrain, [&](Index begin, Index end) {
      std::fill(x.begin() + begin, x.begin() + end, T{0});
    });
    workspace.ForRanges(range().size, kGrain, [&](Index begin, Index end) {
      if (domain().field == Field::kReal) {
        for (Index i = begin; i < end; ++i) x[entries[i]] = y[i];
      } else if (samples_.phases.empty()) {
        for (Index i = begin; i < end; ++i) std::copy_n(&y[2 * i], 2, &x[2 * entries[i]]);
      } else {
        for (Index i = begin; i < end; ++i) {
          Rotate(std::conj(samples_.phases[i]), &y[2 * i], &x[2 * entries[i]]);
        }
      }
    });
  }

 private:
  Samples samples_;
};

// A* A is diagonal, and holds how often each entry is taken.
OperatorTraits GatherTraits(Index size, const std::vector<Index>& entries) {
  std::vector<Index> counts(size, 0);
  for (const Index entry : entries) ++counts[entry];
  const Index most = std::ranges::max(counts);
  if (most > 1) return {.norm_bound = kBoundMargin * std::sqrt(most)};
  return std::ssize(entries) == size ? kUnitary : kOrthonormalRows;
}

class Gather final : public OperatorInBothPrecisions<Gather> {
 public:
  Gather(Space domain, std::vector<Index> entries)
      : OperatorInBothPrecisions(domain, {std::ssize(entries), domain.field},
                                 GatherTraits(domain.size, entries)),
        entries_(std::move(entries)) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& /*workspace*/) const {
    GatherGroups(x, entries_, Width(domain().field), y);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& /*workspace*/) const {
    const Index width = Width(domain().field);
    std::ranges::fill(x, T{0});
    for (Index i = 0; i < range().size; ++i) {
      for (Index k = 0; k < width; ++k) x[entries_[i] * width + k] += y[i * width + k];
    }
  }

 private:
  std::vector<Index> entries_;
};

}  // namespace

OperatorPtr MakeSampling(Space domain, Samples samples) {
  return std::make_shared<Sampling>(domain, std::move(samples));
}

OperatorPtr MakeGather(Space domain, std::vector<Index> entries) {
  return std::make_shared<Gather>(domain, std::move(entries));
}

}  // namespace lacuna
