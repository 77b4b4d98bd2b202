// The engine's only contact with FFTW.

#ifndef LACUNA_CORE_LINALG_FFT_PLAN_H_
#define LACUNA_CORE_LINALG_FFT_PLAN_H_

#include <array>
#include <cstdint>
#include <memory>

#include "core/runtime/space.h"

namespace lacuna {

enum class Direction : std::uint8_t { kForward, kBackward };

// Longer transforms are split into transforms of at most this length.
// Those stay in cache, so FFTW plans them well by estimate, quickly and the same way every time.
inline constexpr Index kLongestPlan = 1 << 14;

// An unscaled complex FFT of one contiguous line, on the calling thread.
template <typename T>
class FftPlan {
 public:
  // Plans are shared by the whole process. Finding one never waits for the making of another.
  static std::shared_ptr<const FftPlan> Get(Index length);

  explicit FftPlan(Index length);
  ~FftPlan();
  FftPlan(const FftPlan&) = delete;
  FftPlan& operator=(const FftPlan&) = delete;

  static bool IsAligned(const T* line) { return reinterpret_cast<std::uintptr_t>(line) % 16 == 0; }

  // The lines must be aligned, and must not overlap.
  void Run(Direction direction, const T* in, T* out) const;

 private:
  std::array<void*, 2> plans_{};  // By direction.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_FFT_PLAN_H_
