// Bounds on each real of a vector, as the function that is 0 within them and infinite outside.

#ifndef LACUNA_CORE_FUNCTIONS_BOUNDS_H_
#define LACUNA_CORE_FUNCTIONS_BOUNDS_H_

#include <memory>
#include <tuple>

#include "core/functions/convex_function.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// Its proximal map clips. Its conjugate at s is the sum of max(s lower, s upper), so a multiplier s
// may be negative only where there is a lower bound, and positive only where there is an upper one.
class Bounds final : public FunctionInBothPrecisions<Bounds> {
 public:
  // Both have one entry for all reals, or one for each. Infinite ones bound nothing.
  Bounds(Buffer<double> lower, Buffer<double> upper);

  double lower(Index i) const { return std::get<Limits<double>>(limits_).lower[i * stride_]; }
  double upper(Index i) const { return std::get<Limits<double>>(limits_).upper[i * stride_]; }
  bool is_uniform() const { return stride_ == 0; }

  bool is_open(Index i) const { return std::isinf(lower(i)) && std::isinf(upper(i)); }
  bool is_fixed(Index i) const { return lower(i) == upper(i); }

  // Whether every bound is zero or infinite, so that a multiple of an allowed vector is allowed.
  bool is_cone() const { return is_cone_; }

  // The nearest multiplier that real i may have.
  double Allowed(Index i, double s) const {
    return std::isinf(s < 0 ? lower(i) : upper(i)) ? 0 : s;
  }

  // Writes the part of `u` that the bounds take up at no cost: what pushes `x` against a bound
  // that it touches. `s` may be `u`.
  template <typename T>
  void Absorb(std::span<const T> x, std::span<const T> u, std::span<T> s, Index first) const;

  // The sum of max(s lower, s upper).
  template <typename T>
  double Support(std::span<const T> s, Index first) const;

  double Conjugate(std::span<const double> s, Index first) const override {
    return Support(s, first);
  }

  template <typename T>
  double ValueOf(std::span<const T> v, Index first) const;
  template <typename T>
  void ProxOf(double step, std::span<const T> v, std::span<T> out, Index first) const;
  template <typename T>
  void ProxConjugateOf(double step, std::span<T> s, Index first) const;
  template <typename T>
  double GaugeOf(std::span<const T> s, Index first) const;

 private:
  template <typename T>
  struct Limits {
    Buffer<T> lower;
    Buffer<T> upper;
  };

  // Calls pass(lower, upper) with functions that give the bounds of the reals from `first` on.
  template <typename T, typename Pass>
  auto WithLimits(Index first, const Pass& pass) const;

  Index stride_;
  bool is_cone_ = true;
  std::tuple<Limits<double>, Limits<float>> limits_;
};

using BoundsPtr = std::shared_ptr<const Bounds>;

}  // namespace lacuna

#endif  // LACUNA_CORE_FUNCTIONS_BOUNDS_H_
