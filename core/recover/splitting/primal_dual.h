// The primal-dual hybrid gradient iteration (Chambolle and Pock, 2011), for every fit and operator:
//
//   x' = shrink(x + tau A* h), then h' as in FitBlock, with tau sigma norm(A)^2 = 1.
//
// With orthonormal rows this is Douglas-Rachford splitting. Pace sets the steps and the restarts.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_PRIMAL_DUAL_H_
#define LACUNA_CORE_RECOVER_SPLITTING_PRIMAL_DUAL_H_

#include "core/recover/proof/problem.h"
#include "core/recover/splitting/fit_block.h"
#include "core/recover/splitting/pace.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// T is the precision of the vectors.
template <typename T>
class PrimalDual {
 public:
  // `pace` carries over from an earlier iteration on other columns. See FitBlock for `precise`.
  PrimalDual(const Problem& problem, const Iterate& start, Pace& pace, bool precise,
             Workspace& workspace);

  // Returns the estimate for the pair that Current() then gives.
  Estimate Step();
  Iterate Current() const { return fit_.Current(x_); }

  FitBlock<T>& fit() { return fit_; }
  Index support_size() const { return support_size_; }

 private:
  struct Sums;

  // Calls pass(width, weight, begin, end) on ranges of entries, and adds up the results.
  template <typename Pass>
  auto Sum(const Pass& pass) const;

  void StartCold();
  void Restart();
  Sums StepPrimal(Blend<T> blend);
  double DistanceFromStart() const;

  const Problem& problem_;
  Pace& pace_;
  Workspace& workspace_;
  FitBlock<T> fit_;
  Buffer<T> weights_;
  T two_sided_;
  T least_weight_;

  Buffer<T> v_, first_v_;       // The state x + tau A* h, now and at the start of the period.
  Buffer<T> x_, correlations_;  // The latest x' and A* h'.
  Buffer<T> next_x_;            // shrink(v).
  double x_change_ = 0;         // From x_ to next_x_.
  Index support_size_ = 0;
};

extern template class PrimalDual<float>;
extern template class PrimalDual<double>;

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_PRIMAL_DUAL_H_
