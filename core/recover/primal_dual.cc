#include "core/recover/primal_dual.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <type_traits>
#include <utility>

#include "core/linalg/reduce.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr double kRelaxation = 1.8;
constexpr int kLeastPeriod = 8;
constexpr double kPeriodShare = 0.1;  // Of the iterations so far.
// A large first tau keeps x sparse and the dual from overshooting; the restarts bring it down.
constexpr double kFirstBalance = 2;
// Relaxed steps converge best with tau a little below the one that evens out the two movements.
constexpr double kRelaxedBalance = 0.8;
constexpr double kFloatError = 1e-4;

// What shrinking by `threshold` multiplies an entry by.
template <Index kWidth, typename T>
T Shrinkage(T re, T im, T threshold) {
  const T magnitude = kWidth == 1 ? std::abs(re) : std::sqrt(re * re + im * im);
  return std::max(magnitude - threshold, T{0}) / std::max(magnitude, std::numeric_limits<T>::min());
}

// The imaginary part of entry j.
template <Index kWidth, typename T>
T Imag(const T* v, Index j) {
  return kWidth == 2 ? v[j * kWidth + kWidth - 1] : T{0};
}

template <Index kWidth, typename T>
void Store(T* v, Index j, T re, T im) {
  v[j * kWidth] = re;
  if constexpr (kWidth == 2) v[2 * j + 1] = im;
}

// Calls function(width, weights), where weights(j) is a compile-time 1 if there are none.
template <typename T, typename Function>
auto WithEntries(Field field, const Buffer<T>& weights, const Function& function) {
  return WithWidth(field, [&](auto width) {
    if (weights.empty()) return function(width, [](Index) { return T{1}; });
    return function(width, [data = weights.data()](Index j) { return data[j]; });
  });
}

template <typename T>
Buffer<T> Convert(std::span<const double> from) {
  Buffer<T> to(from.size());
  SetScaled(1, from, to);
  return to;
}

}  // namespace

template <typename T>
struct PrimalDual<T>::PrimalSums {
  double l1 = 0;
  double largest = 0;   // Squared correlation over its squared weight.
  double movement = 0;  // Squared, of v before relaxation.
  double change = 0;    // Squared, of x.
  double support = 0;

  void operator+=(const PrimalSums& other) {
    l1 += other.l1;
    largest = std::max(largest, other.largest);
    movement += other.movement;
    change += other.change;
    support += other.support;
  }
};

// Products of the residual r = y - A x, the image A x, the dual h and y.
template <typename T>
struct PrimalDual<T>::DualSums {
  double rr = 0;
  double r_image = 0;
  double image_image = 0;
  double hh = 0;
  double hy = 0;
  double image_change = 0;  // Squared, since the previous step.

  void operator+=(const DualSums& other) {
    rr += other.rr;
    r_image += other.r_image;
    image_image += other.image_image;
    hh += other.hh;
    hy += other.hy;
    image_change += other.image_change;
  }
};

template <typename T>
PrimalDual<T>::PrimalDual(const Problem& problem, const Iterate& start, Pace& pace,
                          Workspace& workspace)
    : problem_(problem),
      pace_(pace),
      workspace_(workspace),
      products_(*problem.op, workspace),
      weights_(Convert<T>(problem.weights)),
      y_(Convert<T>(problem.y)),
      v_(problem.unknowns()),
      first_v_(problem.unknowns()),
      x_(Convert<T>(start.x)),
      x_image_(problem.equations(), 0),
      dual_(Convert<T>(start.h)),
      correlations_(problem.unknowns()),
      next_x_(problem.unknowns()),
      previous_image_(problem.equations()) {
  if (pace_.balance == 0) {  // A cold start: x and h are zero.
    products_.ApplyAdjoint(y_, correlations_, false);
    const double weight =
        weights_.empty() ? 1 : Norm(problem.weights) / std::sqrt(problem.entries());
    const double typical = Norm(correlations_) / std::sqrt(problem.entries());
    pace_.balance = kFirstBalance * std::max(typical, 1e-8) / (weight * pace_.stretch);
    // The first dual step from zero is a multiple of y, so its product is known already.
    const double size = sigma() * std::max(0.0, 1 - problem.epsilon / Norm(problem.y)) /
                        (1 + sigma() * problem.lambda);
    SetScaled(size, y_, dual_);
    SetScaled(size, correlations_, correlations_);
  } else {
    products_.Apply(x_, x_image_, pace_.precise);
    products_.ApplyAdjoint(dual_, correlations_, pace_.precise);
  }
  Restart();
}

template <typename T>
void PrimalDual<T>::Restart() {
  const T step = tau();
  x_change_ = std::sqrt(WithEntries(problem_.field(), weights_, [&](auto width, auto weight) {
    return Reduce(workspace_, problem_.entries(), [&](Index begin, Index end) {
      const T* x = x_.data();
      const T* u = correlations_.data();
      T* v = v_.data();
      T* first = first_v_.data();
      T* next = next_x_.data();
      T change = 0;
#pragma omp simd reduction(+ : change)
      for (Index j = begin; j < end; ++j) {
        const T re = x[j * width] + step * u[j * width];
        const T im = Imag<width>(x, j) + step * Imag<width>(u, j);
        const T kept = Shrinkage<width>(re, im, step * weight(j));
        const T change_re = kept * re - x[j * width];
        const T change_im = kept * im - Imag<width>(x, j);
        change += change_re * change_re + change_im * change_im;
        Store<width>(v, j, re, im);
        Store<width>(first, j, re, im);
        Store<width>(next, j, kept * re, kept * im);
      }
      return double{change};
    });
  }));
  first_h_ = h_ = dual_;
  first_image_ = image_ = x_image_;
  period_ = 0;
}

template <typename T>
typename PrimalDual<T>::DualSums PrimalDual<T>::StepDual() {
  const T step = sigma();
  DualSums sums = Reduce(workspace_, problem_.equations(), [&](Index begin, Index end) {
    T rr = 0;
    T r_image = 0;
    T image_image = 0;
    T hh = 0;
    T hy = 0;
    T change = 0;
    const T* y = y_.data();
    const T* h = h_.data();
    const T* relaxed = image_.data();
    const T* image = x_image_.data();
    const T* previous = previous_image_.data();
    T* dual = dual_.data();
#pragma omp simd reduction(+ : rr, r_image, image_image, hh, hy, change)
    for (Index i = begin; i < end; ++i) {
      const T r = y[i] - image[i];
      const T moved = h[i] + step * (r + (relaxed[i] - image[i]));
      rr += r * r;
      r_image += r * image[i];
      image_image += image[i] * image[i];
      hh += moved * moved;
      hy += moved * y[i];
      change += (image[i] - previous[i]) * (image[i] - previous[i]);
      dual[i] = moved;
    }
    return DualSums{rr, r_image, image_image, hh, hy, change};
  });
  if (problem_.exact() || sums.hh == 0) return sums;
  const double kept = std::max(0.0, 1 - step * problem_.epsilon / std::sqrt(sums.hh)) /
                      (1 + step * problem_.lambda);
  workspace_.ForRanges(problem_.equations(), kPassGrain, [&](Index begin, Index end) {
    const std::span<T> part = std::span(dual_).subspan(begin, end - begin);
    SetScaled(kept, part, part);
  });
  sums.hh *= kept * kept;
  sums.hy *= kept;
  return sums;
}

// state += relaxation * (latest - state), and then a share `pull` of the way to the period's start.
template <typename T>
void PrimalDual<T>::RelaxDual(double relaxation, double pull) {
  const auto relax = [&, r = T(relaxation), p = T(pull)](T* state, const T* latest, const T* first,
                                                         Index begin, Index end) {
#pragma omp simd
    for (Index i = begin; i < end; ++i) {
      const T moved = state[i] + r * (latest[i] - state[i]);
      state[i] = p > 0 ? moved + p * (first[i] - moved) : moved;
    }
  };
  workspace_.ForRanges(problem_.equations(), kPassGrain, [&](Index begin, Index end) {
    relax(h_.data(), dual_.data(), first_h_.data(), begin, end);
    relax(image_.data(), x_image_.data(), first_image_.data(), begin, end);
  });
}

// The same for v, fused with the next shrinkage and with the sums that the estimate needs.
template <typename T>
typename PrimalDual<T>::PrimalSums PrimalDual<T>::StepPrimal(double relaxation, double pull) {
  return WithEntries(problem_.field(), weights_, [&](auto width, auto weight) {
    return Reduce(workspace_, problem_.entries(), [&](Index begin, Index end) {
      const T step = tau();
      const T r = relaxation;
      const T p = pull;
      const T* x = x_.data();
      const T* u = correlations_.data();
      T* v = v_.data();
      const T* first = pull > 0 ? first_v_.data() : v;  // Spares the traffic when it is unused.
      T* next = next_x_.data();
      T l1 = 0;
      T largest = 0;
      T movement = 0;
      T change = 0;
      T support = 0;
#pragma omp simd reduction(+ : l1, movement, change, support) reduction(max : largest)
      for (Index j = begin; j < end; ++j) {
        const T w = weight(j);
        const T size = width == 1 ? std::abs(x[j]) : std::sqrt(Squared<width>(x, j));
        const T correlation = Squared<width>(u, j) / (w * w);
        l1 += w * size;
        support += size > 0 ? T{1} : T{0};
        largest = correlation > largest ? correlation : largest;

        const T move_re = (x[j * width] - v[j * width]) + step * u[j * width];
        const T move_im = (Imag<width>(x, j) - Imag<width>(v, j)) + step * Imag<width>(u, j);
        T re = v[j * width] + r * move_re;
        T im = Imag<width>(v, j) + r * move_im;
        re += p * (first[j * width] - re);
        im += p * (Imag<width>(first, j) - im);
        const T kept = Shrinkage<width>(re, im, step * w);
        const T change_re = kept * re - x[j * width];
        const T change_im = kept * im - Imag<width>(x, j);
        movement += move_re * move_re + (width == 2 ? move_im * move_im : T{0});
        change += change_re * change_re + (width == 2 ? change_im * change_im : T{0});
        Store<width>(v, j, re, im);
        Store<width>(next, j, kept * re, kept * im);
      }
      return PrimalSums{l1, largest, movement, change, support};
    });
  });
}

template <typename T>
Estimate PrimalDual<T>::Assess(const PrimalSums& primal, const DualSums& dual) {
  support_size_ = static_cast<Index>(primal.support);
  x_factor_ = 1;
  const double lambda = problem_.lambda;
  const double epsilon = problem_.epsilon;
  Estimate estimate{.objective = primal.l1, .residual_norm = std::sqrt(dual.rr)};
  double scale = 1 / std::sqrt(primal.largest);
  double bound = scale * (dual.hy - epsilon * std::sqrt(dual.hh));
  double excess = 0;
  if (lambda > 0) {
    scale = std::min(scale, dual.hy / (lambda * dual.hh));
    bound = scale * (dual.hy - 0.5 * lambda * scale * dual.hh);
    estimate.objective += 0.5 * dual.rr / lambda;
  } else if (epsilon == 0) {
    excess = estimate.residual_norm / std::sqrt(dual.rr + 2 * dual.r_image + dual.image_image);
  } else {
    // Scaling x by 1 + t reaches the edge of the ball at no first-order cost, and keeps it sparse.
    const double over = dual.rr - epsilon * epsilon;
    const double root = std::sqrt(dual.r_image * dual.r_image - dual.image_image * over);
    if (dual.r_image + root > 0) {
      x_factor_ = 1 + over / (dual.r_image + root);
      estimate.objective *= x_factor_;
      estimate.residual_norm = epsilon;
    } else {
      excess = estimate.residual_norm / epsilon - 1;
    }
  }
  const double gap = std::abs(1 - bound / estimate.objective);
  estimate.gap = gap < 1 ? std::min(1.0, std::max(gap, excess)) : 1.0;
  return estimate;
}

template <typename T>
bool PrimalDual<T>::PeriodIsOver(double movement) {
  constexpr int kLongPeriod = 64;
  const double previous = std::exchange(last_movement_, movement);
  if (period_ == 1) first_movement_ = movement;
  if (!pace_.averaged) {
    if (period_ < std::max<double>(kLeastPeriod, kPeriodShare * pace_.iterations)) return false;
    pace_.averaged = period_ >= kLongPeriod && movement > 0.5 * first_movement_;
    return true;
  }
  if (period_ < kLeastPeriod / 2) return false;
  return movement < 0.2 * first_movement_ ||
         (movement < 0.8 * first_movement_ && movement > previous) ||
         period_ >= 0.25 * pace_.iterations;
}

template <typename T>
void PrimalDual<T>::Rebalance() {
  const T step = tau();
  const double x_moved = WithEntries(problem_.field(), weights_, [&](auto width, auto weight) {
    return Reduce(workspace_, problem_.entries(), [&](Index begin, Index end) {
      const T* first = first_v_.data();
      const T* x = x_.data();
      T moved = 0;
#pragma omp simd reduction(+ : moved)
      for (Index j = begin; j < end; ++j) {
        const T kept = Shrinkage<width>(first[j * width], Imag<width>(first, j), step * weight(j));
        const T re = x[j * width] - kept * first[j * width];
        const T im = Imag<width>(x, j) - kept * Imag<width>(first, j);
        moved += re * re + im * im;
      }
      return double{moved};
    });
  });
  AddScaled(-1, dual_, first_h_);
  const double ratio = (pace_.averaged ? 1 : kRelaxedBalance) * std::sqrt(x_moved) / Norm(first_h_);
  if (!std::isnan(ratio)) pace_.balance *= std::clamp(std::sqrt(ratio / pace_.balance), 0.25, 4.0);
}

template <typename T>
Estimate PrimalDual<T>::Step() {
  const bool anchor = std::exchange(anchor_next_, false);
  pace_.precise = pace_.precise || anchor;
  ++pace_.iterations;
  ++period_;
  std::swap(x_, next_x_);
  std::swap(x_image_, previous_image_);
  products_.Apply(x_, x_image_, anchor);
  const DualSums dual = StepDual();
  products_.ApplyAdjoint(dual_, correlations_, anchor);

  const double relaxation = pace_.averaged ? 2 : kRelaxation;
  const double pull = pace_.averaged ? 1.0 / (period_ + 1) : 0;
  RelaxDual(relaxation, pull);
  const PrimalSums primal = StepPrimal(relaxation, pull);
  const Estimate estimate = Assess(primal, dual);

  // Once a step is as small as the error of the float products, they need a nearer anchor.
  const double image_change = std::sqrt(dual.image_change);
  anchor_next_ = image_change < kFloatError * products_.reach();
  const double noise =
      100 * std::numeric_limits<T>::epsilon() + 0.1 * kFloatError * products_.reach();
  const double stretch = image_change / std::exchange(x_change_, std::sqrt(primal.change));
  if (!anchor && image_change > noise && stretch > 1.001 * pace_.stretch &&
      std::isfinite(stretch)) {
    pace_.stretch = 1.05 * stretch;
    Restart();
  } else if (PeriodIsOver(std::sqrt(primal.movement))) {
    Rebalance();
    Restart();
  }
  return estimate;
}

template <typename T>
Iterate PrimalDual<T>::Current() const {
  Iterate iterate{Buffer<double>(x_.size()), Buffer<double>(dual_.size())};
  SetScaled(x_factor_, x_, iterate.x);
  SetScaled(1, dual_, iterate.h);
  return iterate;
}

template class PrimalDual<float>;
template class PrimalDual<double>;

}  // namespace lacuna
