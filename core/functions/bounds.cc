#include "core/functions/bounds.h"

#include <limits>
#include <utility>

namespace lacuna {

Bounds::Bounds(Buffer<double> lower, Buffer<double> upper)
    : FunctionInBothPrecisions(1), stride_(lower.size() > 1 ? 1 : 0) {
  for (const Buffer<double>* limits : {&lower, &upper}) {
    for (const double limit : *limits) is_cone_ = is_cone_ && (limit == 0 || std::isinf(limit));
  }
  std::get<Limits<float>>(limits_) = {{lower.begin(), lower.end()}, {upper.begin(), upper.end()}};
  std::get<Limits<double>>(limits_) = {std::move(lower), std::move(upper)};
}

template <typename T, typename Pass>
auto Bounds::WithLimits(Index first, const Pass& pass) const {
  const T* lower = std::get<Limits<T>>(limits_).lower.data() + first * stride_;
  const T* upper = std::get<Limits<T>>(limits_).upper.data() + first * stride_;
  if (is_uniform())
    return pass([low = *lower](Index) { return low; }, [high = *upper](Index) { return high; });
  return pass([lower](Index i) { return lower[i]; }, [upper](Index i) { return upper[i]; });
}

template <typename T>
void Bounds::Absorb(std::span<const T> x, std::span<const T> u, std::span<T> s, Index first) const {
  WithLimits<T>(first, [x = x.data(), u = u.data(), s = s.data(), count = std::ssize(x)](
                           auto lower, auto upper) {
#pragma omp simd
    for (Index i = 0; i < count; ++i) {
      const T down = x[i] <= lower(i) ? std::min(u[i], T{0}) : T{0};
      const T up = x[i] >= upper(i) ? std::max(u[i], T{0}) : T{0};
      s[i] = down + up;
    }
  });
}

template <typename T>
double Bounds::Support(std::span<const T> s, Index first) const {
  if (is_cone_) return 0;
  return WithLimits<T>(first, [s = s.data(), count = std::ssize(s)](auto lower, auto upper) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index i = 0; i < count; ++i) {
      const T low = s[i] < 0 ? lower(i) : T{0};
      const T high = s[i] > 0 ? upper(i) : T{0};
      sum += static_cast<double>(s[i]) * (low + high);
    }
    return sum;
  });
}

template <typename T>
double Bounds::ValueOf(std::span<const T> v, Index first) const {
  return WithLimits<T>(first, [v](auto lower, auto upper) {
    for (Index i = 0; i < std::ssize(v); ++i) {
      if (std::isnan(v[i])) return std::numeric_limits<double>::quiet_NaN();
      if (v[i] < lower(i) || v[i] > upper(i)) return std::numeric_limits<double>::infinity();
    }
    return 0.0;
  });
}

template <typename T>
void Bounds::ProxOf(double /*step*/, std::span<const T> v, std::span<T> out, Index first) const {
  WithLimits<T>(first,
                [v = v.data(), out = out.data(), count = std::ssize(v)](auto lower, auto upper) {
#pragma omp simd
                  for (Index i = 0; i < count; ++i) {
                    const T raised = v[i] < lower(i) ? lower(i) : v[i];
                    out[i] = raised > upper(i) ? upper(i) : raised;
                  }
                });
}

// Written so that a real within the bounds gets exactly 0.
template <typename T>
void Bounds::ProxConjugateOf(double step, std::span<T> s, Index first) const {
  WithLimits<T>(first, [s, step = static_cast<T>(step)](auto lower, auto upper) {
    for (Index i = 0; i < std::ssize(s); ++i)
      s[i] = std::min(s[i] - step * lower(i), T{0}) + std::max(s[i] - step * upper(i), T{0});
  });
}

template <typename T>
double Bounds::GaugeOf(std::span<const T> s, Index first) const {
  for (Index i = 0; i < std::ssize(s); ++i) {
    if (Allowed(first + i, s[i]) != s[i]) return std::numeric_limits<double>::infinity();
  }
  return 0;
}

template void Bounds::Absorb(std::span<const float>, std::span<const float>, std::span<float>,
                             Index) const;
template double Bounds::Support(std::span<const float>, Index) const;
template double Bounds::ValueOf(std::span<const float>, Index) const;
template void Bounds::ProxOf(double, std::span<const float>, std::span<float>, Index) const;
template void Bounds::ProxConjugateOf(double, std::span<float>, Index) const;
template double Bounds::GaugeOf(std::span<const float>, Index) const;
template void Bounds::Absorb(std::span<const double>, std::span<const double>, std::span<double>,
                             Index) const;
template double Bounds::Support(std::span<const double>, Index) const;
template double Bounds::ValueOf(std::span<const double>, Index) const;
template void Bounds::ProxOf(double, std::span<const double>, std::span<double>, Index) const;
template void Bounds::ProxConjugateOf(double, std::span<double>, Index) const;
template double Bounds::GaugeOf(std::span<const double>, Index) const;

}  // namespace lacuna
