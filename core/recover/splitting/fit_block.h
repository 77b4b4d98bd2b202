// The part of a primal-dual iteration that lives among the measurements:
//
//   h' = prox(h + sigma (y - A (2 x' - x))),
//
// where the proximal map is the identity for an exact fit, and shrinks h for the other two.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_FIT_BLOCK_H_
#define LACUNA_CORE_RECOVER_SPLITTING_FIT_BLOCK_H_

#include <span>

#include "core/model/problem.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/splitting/anchored_products.h"
#include "core/recover/splitting/deflation.h"
#include "core/recover/splitting/pace.h"
#include "core/recover/splitting/prior_map.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// T is the precision of the vectors.
template <typename T>
class FitBlock {
 public:
  // With `precise` set, the first products are exact.
  FitBlock(const Problem& problem, const Spectrum& spectrum, bool precise, Workspace& workspace);

  // Takes (x, h) as the latest pair, and writes A* h.
  void Start(std::span<const T> x, std::span<const double> h, std::span<T> correlations);
  // The same for x = 0 and h = y. The three after it may then change that pair.
  void StartCold(std::span<T> correlations);
  void ScaleDual(double factor);
  void SetPrimal(std::span<const T> x) { products_.Apply(x, latest_image_, false); }
  void ScalePrimal(double factor);

  // Begins a period at the latest pair.
  void Restart();

  // Finds h' for the given x', writes A* h', and blends the state.
  void Step(std::span<const T> x, double sigma, Blend<T> blend, std::span<T> correlations);

  // The estimate for the latest pair, given the figures of the terms there.
  Estimate Assess(const PriorFigures& figures);

  // For a noise radius, Assess finds the factor that takes x' onto the edge of the ball.
  double x_factor() const { return x_factor_; }
  std::span<const T> h() const { return latest_h_; }
  std::span<const T> image() const { return latest_image_; }

  // How much the last step stretched a change in x' of the given norm; 0 if rounding hides that.
  double SeenStretch(double x_change) const;
  double DistanceFromStart();

  void Anchor() { anchor_next_ = true; }  // Makes the next step's products exact.
  bool is_deflated() const { return !deflation_.empty(); }
  bool precise() const { return precise_; }

 private:
  // Products of the residual r = y - A x', the image A x', h' and y.
  struct Sums {
    double rr = 0;
    double r_image = 0;
    double image_image = 0;
    double hh = 0;
    double hy = 0;
    double image_change = 0;  // Squared, since the previous step.

    void operator+=(const Sums& other);
  };

  Sums Ascend(T sigma, Index begin, Index end);
  double Deflate(double sigma);

  const Problem& problem_;
  Workspace& workspace_;
  AnchoredProducts products_;
  Deflation<T> deflation_;
  Buffer<T> y_;
  Buffer<T> h_, image_;              // The state: h and A x.
  Buffer<T> first_h_, first_image_;  // The same at the start of the period.
  Buffer<T> latest_h_, latest_image_, previous_image_;
  Sums sums_;
  double seen_change_ = 0;  // The squared change of the image, as the steps feel it.
  double x_factor_ = 1;
  bool precise_;
  bool anchored_now_ = false;
  bool anchor_next_ = false;
};

extern template class FitBlock<float>;
extern template class FitBlock<double>;

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_FIT_BLOCK_H_
