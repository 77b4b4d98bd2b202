#include "core/recover/splitting/fit_block.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

constexpr double kFloatError = 1e-4;  // What LinearOperator allows its float products.

}  // namespace

template <typename T>
void FitBlock<T>::Sums::operator+=(const Sums& other) {
  rr += other.rr;
  r_image += other.r_image;
  image_image += other.image_image;
  hh += other.hh;
  hy += other.hy;
  image_change += other.image_change;
}

template <typename T>
FitBlock<T>::FitBlock(const Problem& problem, const Spectrum& spectrum, bool precise,
                      Workspace& workspace)
    : problem_(problem),
      workspace_(workspace),
      products_(*problem.op, workspace),
      deflation_(spectrum),
      y_(problem.y.begin(), problem.y.end()),
      latest_image_(problem.equations(), 0),
      previous_image_(problem.equations()),
      precise_(precise) {}

template <typename T>
void FitBlock<T>::Start(std::span<const T> x, std::span<const double> h,
                        std::span<T> correlations) {
  latest_h_.assign(h.begin(), h.end());
  products_.Apply(x, latest_image_, precise_);
  products_.ApplyAdjoint(latest_h_, correlations, precise_);
}

template <typename T>
void FitBlock<T>::StartCold(std::span<T> correlations) {
  latest_h_ = y_;
  products_.ApplyAdjoint(latest_h_, correlations, false);
}

template <typename T>
void FitBlock<T>::ScaleDual(double factor) {
  SetScaled(factor, latest_h_, latest_h_);
}

template <typename T>
void FitBlock<T>::ScalePrimal(double factor) {
  SetScaled(factor, latest_image_, latest_image_);
}

template <typename T>
void FitBlock<T>::Restart() {
  first_h_ = h_ = latest_h_;
  first_image_ = image_ = latest_image_;
}

template <typename T>
typename FitBlock<T>::Sums FitBlock<T>::Ascend(T sigma, Index begin, Index end) {
  const T* y = y_.data();
  const T* h = h_.data();
  const T* state = image_.data();
  const T* image = latest_image_.data();
  const T* previous = previous_image_.data();
  T* latest = latest_h_.data();
  T rr = 0;
  T r_image = 0;
  T image_image = 0;
  T hh = 0;
  T hy = 0;
  T change = 0;
#pragma omp simd reduction(+ : rr, r_image, image_image, hh, hy, change)
  for (Index i = begin; i < end; ++i) {
    const T r = y[i] - image[i];
    const T moved = h[i] + sigma * (r + (state[i] - image[i]));
    rr += r * r;
    r_image += r * image[i];
    image_image += image[i] * image[i];
    hh += moved * moved;
    hy += moved * y[i];
    change += (image[i] - previous[i]) * (image[i] - previous[i]);
    latest[i] = moved;
  }
  return {rr, r_image, image_image, hh, hy, change};
}

// Returns what the fit's proximal map then multiplies h by.
template <typename T>
double FitBlock<T>::Deflate(double sigma) {
  const double kept = deflation_.Shorten(problem_.misfit, sigma, h_, latest_h_, workspace_);
  sums_.hh = Dot(latest_h_, latest_h_);
  sums_.hy = Dot(latest_h_, y_);
  AddScaled(-1, latest_image_, previous_image_);  // The next step overwrites it.
  seen_change_ = deflation_.Squared(previous_image_, -1, workspace_);
  return kept;
}

template <typename T>
void FitBlock<T>::Step(std::span<const T> x, double sigma, Blend<T> blend,
                       std::span<T> correlations) {
  anchored_now_ = std::exchange(anchor_next_, false);
  precise_ = precise_ || anchored_now_;
  std::swap(latest_image_, previous_image_);
  products_.Apply(x, latest_image_, anchored_now_);
  sums_ = Reduce(workspace_, problem_.equations(),
                 [&](Index begin, Index end) { return Ascend(sigma, begin, end); });
  seen_change_ = sums_.image_change;
  const T kept =
      is_deflated() ? Deflate(sigma) : problem_.misfit.DualShrinkage(sigma, std::sqrt(sums_.hh));
  sums_.hh *= kept * kept;
  sums_.hy *= kept;
  workspace_.ForRanges(problem_.equations(), kPassGrain, [&, blend, kept](Index begin, Index end) {
    T* h = h_.data();
    T* image = image_.data();
    T* latest_h = latest_h_.data();
    const T* latest_image = latest_image_.data();
    const T* first_h =
        blend.pull > 0 ? first_h_.data() : h;  // Spares the traffic when it is unused.
    const T* first_image = blend.pull > 0 ? first_image_.data() : image;
#pragma omp simd
    for (Index i = begin; i < end; ++i) {
      latest_h[i] *= kept;
      h[i] = blend(h[i], latest_h[i] - h[i], first_h[i]);
      image[i] = blend(image[i], latest_image[i] - image[i], first_image[i]);
    }
  });
  products_.ApplyAdjoint(latest_h_, correlations, anchored_now_);
  // Once a step is as small as the error of the float products, they need a nearer anchor.
  anchor_next_ = std::sqrt(sums_.image_change) < kFloatError * products_.reach();
}

template <typename T>
Estimate FitBlock<T>::Assess(const PriorFigures& figures) {
  const Misfit& misfit = problem_.misfit;
  Estimate estimate{.residual_norm = std::sqrt(sums_.rr)};
  estimate.objective = figures.penalty + misfit.Cost(estimate.residual_norm);
  const double norm = std::sqrt(sums_.hh);
  const double slope = sums_.hy - figures.support;
  const double scale = misfit.BestDualScale(slope, norm, 1 / figures.gauge);
  const double bound = scale * slope - misfit.Conjugate(scale * norm);

  double excess = 0;  // Of the residual, beyond what the fit allows.
  x_factor_ = 1;
  if (misfit.exact()) {
    excess = estimate.residual_norm / std::sqrt(sums_.rr + 2 * sums_.r_image + sums_.image_image);
  } else if (!misfit.penalised()) {
    // Scaling x by 1 + t reaches the edge of the ball at no first-order cost, and keeps it sparse.
    const double over = sums_.rr - misfit.epsilon * misfit.epsilon;
    const double root = std::sqrt(sums_.r_image * sums_.r_image - sums_.image_image * over);
    if (sums_.r_image + root > 0 && (!problem_.bounds || problem_.bounds->is_cone())) {
      x_factor_ = 1 + over / (sums_.r_image + root);
      estimate.objective *= x_factor_;
      estimate.residual_norm = misfit.epsilon;
    } else {
      excess = estimate.residual_norm / misfit.epsilon - 1;
    }
  } else if (problem_.terms.empty()) {
    // Least squares is optimal once the bounds take up all of A* h. The operator's norm is near 1.
    excess = std::sqrt(figures.leftover) / norm;
    if (estimate.residual_norm <= problem_.ample_residual)
      return {estimate.objective, 0, estimate.residual_norm};
  }
  const double gap = estimate.objective == 0 ? 0 : std::abs(1 - bound / estimate.objective);
  if (misfit.exact() && gap < 1 && excess > 0) estimate.dual_lag = gap / excess;
  estimate.gap = gap < 1 ? std::min(1.0, std::max(gap, excess)) : 1.0;
  return estimate;
}

template <typename T>
double FitBlock<T>::SeenStretch(double x_change) const {
  const double change = std::sqrt(seen_change_);
  const double noise =
      100 * std::numeric_limits<T>::epsilon() + 0.1 * kFloatError * products_.reach();
  return !anchored_now_ && change > noise ? change / x_change : 0;
}

template <typename T>
double FitBlock<T>::DistanceFromStart() {
  AddScaled(-1, latest_h_, first_h_);  // A restart follows, and sets it afresh.
  return is_deflated() ? std::sqrt(deflation_.Squared(first_h_, 1, workspace_)) : Norm(first_h_);
}

template class FitBlock<float>;
template class FitBlock<double>;

}  // namespace lacuna
