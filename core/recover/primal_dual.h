// The primal-dual hybrid gradient iteration (Chambolle and Pock, 2011), for every fit and operator:
//
//   x' = shrink(x + tau A* h),   h' = prox(h + sigma (y - A (2 x' - x))),   tau sigma norm(A)^2
//   = 1.
//
// With orthonormal rows this is Douglas-Rachford splitting. Steps are over-relaxed where the fit is
// curved. Linear programmes make that spiral, so there each period is instead averaged towards its
// start (Halpern's iteration, restarted as by Lu and Yang, 2024). At every restart tau is balanced
// by how far the two vectors have moved.

#ifndef LACUNA_CORE_RECOVER_PRIMAL_DUAL_H_
#define LACUNA_CORE_RECOVER_PRIMAL_DUAL_H_

#include <span>

#include "core/linalg/buffer.h"
#include "core/linalg/workspace.h"
#include "core/recover/anchored_products.h"
#include "core/recover/problem.h"
#include "core/recover/search.h"

namespace lacuna {

// What an iteration learns, and hands on to one that continues it on other columns.
struct Pace {
  double stretch = 1;     // An estimate of norm(A), raised whenever a step shows it to be low.
  double balance = 0;     // tau * stretch; 0 until the first product suggests a value.
  bool averaged = false;  // Whether periods are averaged.
  bool precise = false;   // Whether the products have needed an anchor.
  int iterations = 0;
};

// T is the precision of the vectors.
template <typename T>
class PrimalDual {
 public:
  PrimalDual(const Problem& problem, const Iterate& start, Pace& pace, Workspace& workspace);

  // Returns the estimate for the pair that Current() then gives.
  Estimate Step();
  Iterate Current() const;

  // Makes the next step's products exact.
  void Anchor() { anchor_next_ = true; }

  Index support_size() const { return support_size_; }

 private:
  struct PrimalSums;
  struct DualSums;

  double tau() const { return pace_.balance / pace_.stretch; }
  double sigma() const { return 1 / (pace_.balance * pace_.stretch); }

  void Restart();
  DualSums StepDual();
  PrimalSums StepPrimal(double relaxation, double pull);
  void RelaxDual(double relaxation, double pull);
  Estimate Assess(const PrimalSums& primal, const DualSums& dual);
  bool PeriodIsOver(double movement);
  void Rebalance();

  const Problem& problem_;
  Pace& pace_;
  Workspace& workspace_;
  AnchoredProducts products_;
  Buffer<T> weights_;
  Buffer<T> y_;

  // The relaxed state: v = x + tau A* h, h and A x; and the same at the start of the period.
  Buffer<T> v_, h_, image_;
  Buffer<T> first_v_, first_h_, first_image_;
  // The latest pair with its products, and shrink(v), which will be the next x.
  Buffer<T> x_, x_image_, dual_, correlations_, next_x_;
  Buffer<T> previous_image_;

  int period_ = 0;  // Steps since the restart.
  double first_movement_ = 0;
  double last_movement_ = 0;
  double x_change_ = 0;  // From x_ to next_x_.
  double x_factor_ = 1;  // Scales x_ onto the edge of the noise ball.
  Index support_size_ = 0;
  bool anchor_next_ = false;
};

extern template class PrimalDual<float>;
extern template class PrimalDual<double>;

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PRIMAL_DUAL_H_
