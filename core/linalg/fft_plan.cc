#include "core/linalg/fft_plan.h"

#include <fftw3.h>

#include <algorithm>
#include <cstddef>
#include <deque>
#include <memory>
#include <mutex>
#include <utility>

#include "core/runtime/buffer.h"

namespace lacuna {
namespace {

constexpr std::size_t kCachedPlans = 64;

template <typename T>
struct Fftw;

template <>
struct Fftw<double> {
  using Complex = fftw_complex;
  using Plan = fftw_plan;
  static constexpr auto kPlan = fftw_plan_guru64_dft;
  static constexpr auto kExecute = fftw_execute_dft;
  static constexpr auto kDestroy = fftw_destroy_plan;
};

template <>
struct Fftw<float> {
  using Complex = fftwf_complex;
  using Plan = fftwf_plan;
  static constexpr auto kPlan = fftwf_plan_guru64_dft;
  static constexpr auto kExecute = fftwf_execute_dft;
  static constexpr auto kDestroy = fftwf_destroy_plan;
};

template <typename T>
struct SharedPlan {
  // Never destroyed, since plans may be in use while the process exits.
  static SharedPlan& Get() {
    static auto* const shared = new SharedPlan;
    return *shared;
  }

  std::mutex planner;  // Of FFTW's calls, only execution is thread-safe.
  std::mutex cache;
  std::deque<std::pair<Index, std::shared_ptr<const FftPlan<T>>>> plans;  // Oldest first.
};

template <typename T>
auto* AsComplex(const T* line) {
  return reinterpret_cast<typename Fftw<T>::Complex*>(const_cast<T*>(line));
}

}  // namespace

template <typename T>
std::shared_ptr<const FftPlan<T>> FftPlan<T>::Get(Index length) {
  SharedPlan<T>& shared = SharedPlan<T>::Get();
  {
    const std::scoped_lock lock(shared.cache);
    for (const auto& [planned, plan] : shared.plans) {
      if (planned == length) return plan;
    }
  }
  auto plan = std::make_shared<const FftPlan>(length);
  if (length > kLongestPlan) return plan;  // Its tables are too large to keep.

  std::shared_ptr<const FftPlan> evicted;  // Destroyed after the lock is released.
  const std::scoped_lock lock(shared.cache);
  shared.plans.emplace_back(length, plan);
  if (shared.plans.size() > kCachedPlans) {
    evicted = std::move(shared.plans.front().second);
    shared.plans.pop_front();
  }
  return plan;
}

template <typename T>
FftPlan<T>::FftPlan(Index length) {
  // Planning by estimate looks only at the addresses.
  const Buffer<T> in(2 * length);
  const Buffer<T> out(2 * length);
  const fftw_iodim64 line = {.n = length, .is = 1, .os = 1};
  for (const int sign : {FFTW_FORWARD, FFTW_BACKWARD}) {
    const std::scoped_lock lock(SharedPlan<T>::Get().planner);
    plans_[sign == FFTW_FORWARD ? 0 : 1] =
        Fftw<T>::kPlan(1, &line, 0, nullptr, AsComplex(in.data()), AsComplex(out.data()), sign,
                       FFTW_ESTIMATE | FFTW_PRESERVE_INPUT);
  }
}

template <typename T>
FftPlan<T>::~FftPlan() {
  const std::scoped_lock lock(SharedPlan<T>::Get().planner);
  for (void* plan : plans_) Fftw<T>::kDestroy(static_cast<typename Fftw<T>::Plan>(plan));
}

template <typename T>
void FftPlan<T>::Run(Direction direction, const T* in, T* out) const {
  Fftw<T>::kExecute(static_cast<typename Fftw<T>::Plan>(plans_[static_cast<int>(direction)]),
                    AsComplex(in), AsComplex(out));
}

template class FftPlan<float>;
template class FftPlan<double>;

}  // namespace lacuna
