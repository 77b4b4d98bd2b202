#include "core/functions/group_norm.h"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>
#include <memory>
#include <tuple>
#include <type_traits>
#include <utility>

namespace lacuna {
namespace {

// Magnitudes in this range have squares that neither overflow nor lose digits.
bool SquaresSafely(double magnitude) { return magnitude > 1e-140 && magnitude < 1e140; }

// 1 / sqrt(v) to about 2e-7, by Newton's iteration from a guess in the bits. A square root and a
// division would take most of the time of a nested step.
inline float InverseRoot(float v) {
  constexpr std::int32_t kHalvesTheExponent = 0x5f375a86;
  auto root = std::bit_cast<float>(kHalvesTheExponent - (std::bit_cast<std::int32_t>(v) >> 1));
  for (int step = 0; step < 3; ++step) root *= 1.5F - 0.5F * v * root * root;
  return root;
}

// What takes group j into the ball of that radius.
template <typename Width, typename T>
T ShareWithin(T radius, Width width, const T* data, Index j) {
  if constexpr (std::is_same_v<T, float> &&
                !std::is_same_v<Width, std::integral_constant<Index, 1>>) {
    const float squared = std::min(Squared(width, data, j), std::numeric_limits<float>::max());
    return std::min(1.0F, radius * InverseRoot(squared));
  } else {
    const T size = Magnitude(width, data, j) + std::numeric_limits<T>::min();
    return radius / (size > radius ? size : radius);
  }
}

class GroupNorm final : public FunctionInBothPrecisions<GroupNorm> {
 public:
  GroupNorm(Index count, Index width, SharedValues weights)
      : FunctionInBothPrecisions(width),
        weights_(std::move(weights)),
        groups_{width, weights_.values},
        run_(weights_.values.empty() ? count : count / std::ssize(weights_.values)) {
    if (run_ == 1) rough_weights_.assign(weights_.values.begin(), weights_.values.end());
  }

  const Groups* groups() const override { return &groups_; }

  template <typename T>
  double ValueOf(std::span<const T> v, Index first) const {
    double total = 0;
    Maximum largest;
    ForRuns<T>(first, std::ssize(v), [&](auto width, auto weight, Index begin, Index end) {
      const T* data = v.data();
      T sum = 0;
      T peak = 0;
#pragma omp simd reduction(+ : sum) reduction(max : peak)
      for (Index j = begin; j < end; ++j) {
        const T size = Magnitude(width, data, j);
        sum += weight(j) * size;
        peak = size > peak ? size : peak;
      }
      total += sum;
      largest += {peak};
    });
    return NeedsRescaling(v, largest.value)
               ? Rescaled(v, [&](auto unit) { return ValueOf<T>(unit, first); })
               : total;
  }

  // Soft thresholding: each group shrinks towards zero by step times its weight.
  template <typename T>
  void ProxOf(double step, std::span<const T> v, std::span<T> out, Index first) const {
    ForRuns<T>(first, std::ssize(v),
               [from = v.data(), to = out.data(), step = static_cast<T>(step)](
                   auto width, auto weight, Index begin, Index end) {
#pragma omp simd
                 for (Index j = begin; j < end; ++j) {
                   const T size = Magnitude(width, from, j);
                   const T kept = std::max(size - step * weight(j), T{0}) /
                                  std::max(size, std::numeric_limits<T>::min());
                   for (Index k = 0; k < width; ++k) to[j * width + k] = kept * from[j * width + k];
                 }
               });
  }

  template <typename T>
  void ProxConjugateOf(double /*step*/, std::span<T> p, Index first) const {
    ForRuns<T>(first, std::ssize(p),
               [data = p.data()](auto width, auto weight, Index begin, Index end) {
#pragma omp simd
                 for (Index j = begin; j < end; ++j) {
                   const T kept = ShareWithin<decltype(width), T>(weight(j), width, data, j);
                   for (Index k = 0; k < width; ++k) data[j * width + k] *= kept;
                 }
               });
  }

  template <typename T>
  double GaugeOf(std::span<const T> p, Index first) const {
    Maximum gauge;
    Maximum largest;
    ForRuns<T>(first, std::ssize(p), [&](auto width, auto weight, Index begin, Index end) {
      const T* data = p.data();
      T most = 0;
      T peak = 0;
      T poison = 0;  // A maximum drops NaN; this sum keeps it.
#pragma omp simd reduction(max : most, peak) reduction(+ : poison)
      for (Index j = begin; j < end; ++j) {
        const T size = Magnitude(width, data, j);
        const T radius = weight(j);
        const T ratio = size / (radius > 0 ? radius : std::numeric_limits<T>::infinity());
        most = ratio > most ? ratio : most;
        peak = size > peak ? size : peak;
        poison += 0 * size;
      }
      gauge += {most + poison};
      largest += {peak};
    });
    return NeedsRescaling(p, largest.value)
               ? Rescaled(p, [&](auto unit) { return GaugeOf<T>(unit, first); })
               : gauge.value;
  }

 private:
  // Calls pass(width, weight, begin, end) on runs of groups, counted from the one at `first`.
  template <typename T, typename Pass>
  void ForRuns(Index first, Index reals, const Pass& pass) const {
    const Index offset = first / block();
    const Index count = reals / block();
    WithGroupWidth(block(), [&](auto width) {
      if (!rough_weights_.empty()) {
        const T* weights =
            std::get<const T*>(std::tuple(rough_weights_.data(), groups_.weights.data()));
        pass(
            width, [from = weights + offset](Index j) { return from[j]; }, 0, count);
        return;
      }
      for (Index begin = 0; begin < count;) {
        const Index run = (offset + begin) / run_;
        const Index end = std::min(count, (run + 1) * run_ - offset);
        const auto weight = static_cast<T>(groups_.weights.empty() ? 1 : groups_.weights[run]);
        pass(
            width, [weight](Index) { return weight; }, begin, end);
        begin = end;
      }
    });
  }

  // The judge works in double, and must be right at any scale.
  template <typename T>
  bool NeedsRescaling(std::span<const T> v, double largest) const {
    if constexpr (std::is_same_v<T, double>) {
      if (block() == 1 || SquaresSafely(largest)) return false;
      const double peak = MaxNorm(v, Field::kReal);
      return std::isnormal(peak) && PowerOfTwoNear(peak) != 1;
    }
    return false;
  }

  template <typename T, typename Measure>
  static double Rescaled(std::span<const T> v, const Measure& measure) {
    const double unit =
        PowerOfTwoNear(std::abs(std::ranges::max(v, {}, [](T value) { return std::abs(value); })));
    Buffer<T> scaled(v.size());
    SetScaled(1 / unit, v, scaled);
    return unit * measure(std::span<const T>(scaled));
  }

  SharedValues weights_;
  Groups groups_;
  Index run_;                    // Groups that share a weight.
  Buffer<float> rough_weights_;  // Only if each group has its own.
};

}  // namespace

FunctionPtr MakeGroupNorm(Index count, Index width, SharedValues weights) {
  return std::make_shared<GroupNorm>(count, width, std::move(weights));
}

}  // namespace lacuna
