#include "core/linalg/random.h"

#include <Random123/philox.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/numeric/int128.h"
#include "core/runtime/cancellation.h"

namespace lacuna {

std::uint64_t RandomStream::Word() {
  const std::uint64_t place = drawn_ % block_.size();
  if (place == 0) {
    Cancellation::CheckAt(static_cast<Index>(drawn_ / block_.size()));
    const r123::Philox4x64::ctr_type counter = {{drawn_ / block_.size(), stream_, 0, 0}};
    const r123::Philox4x64::key_type key = {{seed_, static_cast<std::uint64_t>(use_)}};
    std::ranges::copy(r123::Philox4x64()(counter, key).v, block_.begin());
  }
  ++drawn_;
  return block_[place];
}

double RandomStream::Uniform() { return static_cast<double>(Word() >> 11) * 0x1p-53; }

Index RandomStream::Below(Index bound) {
  return static_cast<Index>(absl::Uint128High64(absl::uint128(Word()) * bound));
}

double RandomStream::Sign() { return 1.0 - 2.0 * static_cast<double>(Word() >> 63); }

double RandomStream::Normal() {
  if (spare_normal_) return *std::exchange(spare_normal_, std::nullopt);
  const double radius = std::sqrt(-2 * std::log(1 - Uniform()));
  const double angle = 2 * std::numbers::pi * Uniform();
  spare_normal_ = radius * std::sin(angle);
  return radius * std::cos(angle);
}

void RandomStream::FillNormal(std::span<double> values, double sigma) {
  for (double& value : values) value = sigma * Normal();
}

std::vector<Index> RandomStream::Distinct(Index count, Index bound) {
  constexpr Index kBits = 64;
  // Both ways are Floyd's algorithm, and give the same numbers. A list is quicker for a few.
  if (count < bound / kBits / std::max<Index>(count, 1)) {
    std::vector<Index> numbers;
    for (Index last = bound - count; last < bound; ++last) {
      const Index pick = Below(last + 1);
      const auto place = std::ranges::lower_bound(numbers, pick);
      const bool taken = place != numbers.end() && *place == pick;
      numbers.insert(taken ? numbers.end() : place, taken ? last : pick);
    }
    return numbers;
  }
  std::vector<std::uint64_t> taken((bound + kBits - 1) / kBits);
  for (Index last = bound - count; last < bound; ++last) {
    Index pick = Below(last + 1);
    if ((taken[pick / kBits] >> (pick % kBits)) % 2 == 1) pick = last;
    taken[pick / kBits] |= std::uint64_t{1} << (pick % kBits);
  }
  std::vector<Index> numbers;
  numbers.reserve(count);
  for (Index word = 0; word < std::ssize(taken); ++word) {
    for (std::uint64_t bits = taken[word]; bits != 0; bits &= bits - 1) {
      numbers.push_back(word * kBits + std::countr_zero(bits));
    }
  }
  return numbers;
}

}  // namespace lacuna
