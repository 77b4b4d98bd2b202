// Seeded random numbers that are the same on every machine, thread count and release.
//
// The recipe is part of the product: docs/operators.md states it, and golden tests pin it.

#ifndef LACUNA_CORE_LINALG_RANDOM_H_
#define LACUNA_CORE_LINALG_RANDOM_H_

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/runtime/space.h"

namespace lacuna {

// Keeps apart what is drawn from one seed for different ends. The values must never change.
enum class RandomUse : std::uint8_t {
  kMatrix = 0,
  kRows = 1,
  kNoise = 2,
  kSignal = 3,  // Made-up signals, as in a simulation.
  kSearch = 4,  // The choices of a randomised algorithm.
  kPattern = 5,
};

// Philox4x64-10 with the key (seed, use) and the counters (0, stream, 0, 0), (1, stream, 0, 0), ...
// Streams are independent and free to start, so parallel work takes one for each of its parts.
class RandomStream {
 public:
  RandomStream(std::uint64_t seed, RandomUse use, std::uint64_t stream = 0)
      : seed_(seed), use_(use), stream_(stream) {}

  std::uint64_t Word();

  // In [0, 1), from the top 53 bits of one word.
  double Uniform();

  // In [0, bound): the high half of one word times `bound`.
  Index Below(Index bound);

  // -1 if the top bit of one word is set, or else 1.
  double Sign();

  // Standard normal. Box-Muller turns two uniform numbers into this one and the next.
  double Normal();

  void FillNormal(std::span<double> values, double sigma = 1.0);

  // `count` different numbers in [0, bound), ascending, by Floyd's algorithm.
  std::vector<Index> Distinct(Index count, Index bound);

 private:
  std::uint64_t seed_;
  RandomUse use_;
  std::uint64_t stream_;
  std::uint64_t drawn_ = 0;
  std::array<std::uint64_t, 4> block_{};
  std::optional<double> spare_normal_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_RANDOM_H_
