// The proximal map of all the terms and the bounds together, and what the solver must know of them.
//
// The bounds, and one term on x itself, have a direct map. Any other terms are nested: the map is
// then found by a few accelerated steps on their duals, which carry over from one call to the next:
//
//   x = direct(v - tau sum of weight_j K_j* p_j),   p_j = prox of g_j* at (p_j + step_j K_j x).

#ifndef LACUNA_CORE_RECOVER_SPLITTING_PRIOR_MAP_H_
#define LACUNA_CORE_RECOVER_SPLITTING_PRIOR_MAP_H_

#include <span>
#include <vector>

#include "core/model/problem.h"
#include "core/operators/local_products.h"
#include "core/recover/proof/monitor.h"
#include "core/runtime/workspace.h"

namespace lacuna {

template <typename T>
double SquaredDistance(std::span<const T> u, std::span<const T> v) {
  T squared = 0;
#pragma omp simd reduction(+ : squared)
  for (std::size_t i = 0; i < u.size(); ++i) squared += (u[i] - v[i]) * (u[i] - v[i]);
  return squared;
}

template <typename T>
double SquaredDistance(std::span<const T> u, std::span<const T> v, Workspace& workspace) {
  return Reduce(workspace, std::ssize(u), [&](Index begin, Index end) {
    return SquaredDistance(u.subspan(begin, end - begin), v.subspan(begin, end - begin));
  });
}

// The terms at a primal x, and at dual correlations u = A* h.
struct PriorFigures {
  double penalty = 0;
  double gauge = 0;     // By how much the dual point must shrink to be feasible.
  double support = 0;   // The conjugate of the bounds at their multiplier.
  double leftover = 0;  // With no term at all: the squared norm of what the bounds leave of u.

  void operator+=(const PriorFigures& other);
};

// How hard the nested iteration tries. It carries over from one run of the solver to the next.
struct NestedEffort {
  // Makes the map more exact. Returns false if it is at its limit.
  bool Deepen();

  int maps = 0;
  int depth = 1;
};

// T is the precision of the vectors.
template <typename T>
class PriorMap {
 public:
  PriorMap(const Problem& problem, const Multipliers<double>& start, NestedEffort& effort,
           Monitor& monitor, Workspace& workspace);

  // Whether no term is nested. The map is then exact, and works on pieces of `block()` reals.
  bool is_direct() const { return nested_.empty(); }
  Index block() const { return direct_ != nullptr ? direct_->function->block() : 1; }

  // For a direct map only. The pieces start at real `first`.
  void ApplyToPiece(double tau, std::span<const T> v, std::span<T> x, Index first) const;
  PriorFigures MeasurePiece(std::span<const T> x, std::span<const T> u, Index first) const;

  void Apply(double tau, std::span<const T> v, std::span<T> x);

  // Forms the multipliers that go with the last map, whose result is `x`, polishes them for so many
  // steps, and repairs them. The polish aims at a gauge of 1 + room. It leaves the penalty at 0.
  PriorFigures Assess(double tau, std::span<const T> v, std::span<const T> x, std::span<const T> u,
                      int polish, double room);

  // Those of the last assessment; or with `raw`, those to carry on from.
  Multipliers<double> multipliers(bool raw) const;

  // The squared norm of the terms' duals, were each to push against `x` as hard as it can, up to
  // the point where the first has been at its limit `overdrive` times over.
  double FullDualSquared(std::span<const T> x, double overdrive) const;

 private:
  struct Nested {
    Index number;  // Among the terms.
    double squared_norm;
    const LocalProducts* local;  // Of its transform, or null.
    Buffer<T> p;
    Buffer<T> ahead;  // Where the momentum has carried it.
  };

  // x = v - tau sum of weight_j K_j* p_j, with the p that `which` selects; and then the direct map,
  // if asked.
  void Descend(double tau, std::span<const T> v, Buffer<T> Nested::*which, bool then_direct,
               std::span<T> x) const;
  void Ascend(Nested& nested, double tau, std::span<const T> x, double momentum);
  void ApplyDirect(double tau, std::span<const T> v, std::span<T> x) const;

  const Problem& problem_;
  NestedEffort& effort_;
  Monitor& monitor_;
  Workspace& workspace_;
  const Term* direct_ = nullptr;
  std::vector<Nested> nested_;
  int first_steps_ = 0;
  Multipliers<T> assessed_;
};

extern template class PriorMap<float>;
extern template class PriorMap<double>;

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_PRIOR_MAP_H_
