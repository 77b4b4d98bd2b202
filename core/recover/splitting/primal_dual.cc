#include "core/recover/splitting/primal_dual.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// What shrinking by `threshold` multiplies an entry of the given magnitude by.
template <typename T>
T Shrinkage(T magnitude, T threshold) {
  return std::max(magnitude - threshold, T{0}) / std::max(magnitude, std::numeric_limits<T>::min());
}

}  // namespace

template <typename T>
struct PrimalDual<T>::Sums {
  double penalty = 0;
  double gauge = 0;
  double movement = 0;  // Squared, of v before the blend.
  double change = 0;    // Squared, of x.
  double support = 0;

  void operator+=(const Sums& other) {
    penalty += other.penalty;
    gauge = std::max(gauge, other.gauge);
    movement += other.movement;
    change += other.change;
    support += other.support;
  }
};

template <typename T>
template <typename Pass>
auto PrimalDual<T>::Sum(const Pass& pass) const {
  return Reduce(workspace_, problem_.entries(), [&](Index begin, Index end) {
    return WithWidth(problem_.width(), [&](auto width) {
      if (weights_.empty())
        return pass(
            width, [](Index) { return T{1}; }, begin, end);
      return pass(
          width, [data = weights_.data()](Index j) { return data[j]; }, begin, end);
    });
  });
}

template <typename T>
PrimalDual<T>::PrimalDual(const Problem& problem, const Iterate& start, Pace& pace, bool precise,
                          Workspace& workspace)
    : problem_(problem),
      pace_(pace),
      workspace_(workspace),
      fit_(problem, precise, workspace),
      weights_(problem.penalty.weights.begin(), problem.penalty.weights.end()),
      two_sided_(problem.penalty.nonnegative ? 0 : 1),
      least_weight_(problem.penalty.LeastWeight()),
      v_(problem.unknowns()),
      first_v_(problem.unknowns()),
      x_(start.x.begin(), start.x.end()),
      correlations_(problem.unknowns()),
      next_x_(problem.unknowns()) {
  if (pace.balance == 0 && Norm(start.h) == 0) {
    StartCold();
  } else {
    fit_.Start(x_, start.h, correlations_);
    if (pace.balance == 0) pace.balance = std::max(0.1 * Norm(start.x), 1e-8) / Norm(start.h);
  }
  Restart();
}

template <typename T>
void PrimalDual<T>::StartCold() {
  std::ranges::fill(x_, T{0});
  fit_.StartCold(correlations_);
  const double weights = weights_.empty() ? std::sqrt(problem_.entries())
                                          : std::max<double>(Norm(weights_), least_weight_);
  // A large first tau keeps x sparse and the dual from overshooting; the restarts bring it down.
  // It must be larger where the stretch is only estimated.
  const double boldness = problem_.op->has_orthonormal_rows() ? 0.7 : 2;
  pace_.balance = boldness * std::max(Norm(correlations_), 1e-8) / (weights * pace_.stretch);
  // The first dual step from zero is a multiple of y, so its product is known already.
  const double sigma = pace_.sigma();
  const double size = sigma * std::max(0.0, 1 - problem_.epsilon / Norm(problem_.y)) /
                      (1 + sigma * problem_.lambda);
  fit_.ScaleDual(size);
  SetScaled(size, correlations_, correlations_);
}

template <typename T>
void PrimalDual<T>::Restart() {
  x_change_ = std::sqrt(Sum([this](auto width, auto weight, Index begin, Index end) {
    const T tau = pace_.tau();
    const T two_sided = two_sided_;
    const T* x = x_.data();
    const T* u = correlations_.data();
    T* v = v_.data();
    T* first = first_v_.data();
    T* next = next_x_.data();
    T change = 0;
#pragma omp simd reduction(+ : change)
    for (Index j = begin; j < end; ++j) {
      for (Index k = 0; k < width; ++k)
        first[j * width + k] = v[j * width + k] = x[j * width + k] + tau * u[j * width + k];
      const T kept = Shrinkage(Magnitude(width, v, j, two_sided), tau * weight(j));
      for (Index k = 0; k < width; ++k) {
        const Index i = j * width + k;
        next[i] = kept * v[i];
        change += (next[i] - x[i]) * (next[i] - x[i]);
      }
    }
    return double{change};
  }));
  fit_.Restart();
  pace_.BeginPeriod();
}

// Blends v, fused with the next shrinkage and with the sums that the estimate needs.
template <typename T>
typename PrimalDual<T>::Sums PrimalDual<T>::StepPrimal(Blend<T> blend) {
  return Sum([this, blend](auto width, auto weight, Index begin, Index end) {
    const T tau = pace_.tau();
    const T two_sided = two_sided_;
    const T least_weight = least_weight_;
    const T* x = x_.data();
    const T* u = correlations_.data();
    T* v = v_.data();
    const T* first = blend.pull > 0 ? first_v_.data() : v;  // Spares the traffic when it is unused.
    T* next = next_x_.data();
    T penalty = 0;
    T gauge = 0;
    T movement = 0;
    T change = 0;
    T support = 0;
#pragma omp simd reduction(+ : penalty, movement, change, support) reduction(max : gauge)
    for (Index j = begin; j < end; ++j) {
      const T w = weight(j);
      const T size = Magnitude(width, x, j);
      const T correlation = Magnitude(width, u, j, two_sided);
      const T ratio = (correlation + (w > 0 ? T{0} : least_weight)) / (w > 0 ? w : least_weight);
      penalty += w * size;
      support += size > 0 ? T{1} : T{0};
      gauge = ratio > gauge ? ratio : gauge;
      for (Index k = 0; k < width; ++k) {
        const Index i = j * width + k;
        const T move = (x[i] - v[i]) + tau * u[i];
        movement += move * move;
        v[i] = blend(v[i], move, first[i]);
      }
      const T kept = Shrinkage(Magnitude(width, v, j, two_sided), tau * w);
      for (Index k = 0; k < width; ++k) {
        const Index i = j * width + k;
        const T shrunk = kept * v[i];
        change += (shrunk - x[i]) * (shrunk - x[i]);
        next[i] = shrunk;
      }
    }
    return Sums{penalty, gauge, movement, change, support};
  });
}

template <typename T>
double PrimalDual<T>::DistanceFromStart() const {
  return std::sqrt(Sum([this](auto width, auto weight, Index begin, Index end) {
    const T tau = pace_.tau();
    const T two_sided = two_sided_;
    const T* first = first_v_.data();
    const T* x = x_.data();
    T squared = 0;
#pragma omp simd reduction(+ : squared)
    for (Index j = begin; j < end; ++j) {
      const T kept = Shrinkage(Magnitude(width, first, j, two_sided), tau * weight(j));
      for (Index k = 0; k < width; ++k) {
        const T move = x[j * width + k] - kept * first[j * width + k];
        squared += move * move;
      }
    }
    return double{squared};
  }));
}

template <typename T>
Estimate PrimalDual<T>::Step() {
  const Blend<T> blend = pace_.BeginStep<T>();
  std::swap(x_, next_x_);
  fit_.Step(x_, pace_.sigma(), blend, correlations_);
  const Sums sums = StepPrimal(blend);
  support_size_ = static_cast<Index>(sums.support);
  const Estimate estimate = fit_.Assess(sums.penalty, sums.gauge);

  if (pace_.NoteStretch(fit_.SeenStretch(std::exchange(x_change_, std::sqrt(sums.change))))) {
    Restart();
  } else if (pace_.PeriodIsOver(std::sqrt(sums.movement), estimate.gap)) {
    pace_.Rebalance(DistanceFromStart(), fit_.DistanceFromStart(), estimate.dual_lag);
    Restart();
  }
  return estimate;
}

template class PrimalDual<float>;
template class PrimalDual<double>;

}  // namespace lacuna
