#include "core/recover/proof/dual_repair.h"

#include <algorithm>
#include <functional>
#include <vector>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

// The heaviest term moves its p least for what it takes up, so it goes first. A term that sees
// every direction leaves nothing for the rest.
std::vector<Index> RepairOrder(const Problem& problem) {
  std::vector<Index> order = Counting(std::ssize(problem.terms));
  std::ranges::stable_sort(order, std::greater<>(),
                           [&](Index j) { return problem.terms[j].weight; });
  return order;
}

// The least change to weight p whose K* is `missing`, as far as K* reaches: K inverse(K* K)
// missing. Returns whether it reaches everything.
template <typename T>
bool LeastChange(const Term& term, std::span<const T> missing, std::span<T> change,
                 Workspace& workspace) {
  if (!term.transform) {
    std::ranges::copy(missing, change.begin());
    return true;
  }
  const OperatorPtr inverse = term.transform->inverse_gram();
  const auto potential = workspace.Borrow<T>(inverse ? std::ssize(missing) : 0);
  if (inverse) inverse->Apply(missing, potential, workspace);
  term.transform->Apply(inverse ? std::span<const T>(potential) : missing, change, workspace);
  return !inverse;
}

template <typename T>
void AbsorbInBounds(const Bounds& bounds, std::span<const T> x, std::span<T> s,
                    std::span<T> missing, Workspace& workspace) {
  workspace.ForRanges(std::ssize(x), kPassGrain, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      const T total = s[i] + missing[i];
      const bool low = x[i] <= static_cast<T>(bounds.lower(i));
      const bool high = x[i] >= static_cast<T>(bounds.upper(i));
      if (low || high) s[i] = (total < 0 ? low : high) ? total : 0;
      s[i] = static_cast<T>(bounds.Allowed(i, s[i]));
      missing[i] = total - s[i];
    }
  });
}

}  // namespace

template <typename T>
void AddTransposed(const Term& term, double factor, std::span<const T> p, std::span<T> out,
                   Workspace& workspace) {
  const auto back = workspace.Borrow<T>(term.transform ? std::ssize(out) : 0);
  if (term.transform) term.transform->ApplyAdjoint(p, back, workspace);
  const std::span<const T> from = term.transform ? back : p;
  workspace.ForRanges(std::ssize(out), kPassGrain, [&](Index begin, Index end) {
    AddScaled(factor * term.weight, from.subspan(begin, end - begin),
              out.subspan(begin, end - begin));
  });
}

template <typename T>
void FindMissing(const Problem& problem, std::span<const T> x, std::span<const T> correlations,
                 Multipliers<T>& multipliers, std::span<T> missing, Workspace& workspace) {
  std::ranges::copy(correlations, missing.begin());
  multipliers.p.resize(problem.terms.size());
  for (Index j = 0; j < std::ssize(problem.terms); ++j) {
    Buffer<T>& p = multipliers.p[j];
    if (!p.empty()) AddTransposed<T>(problem.terms[j], -1, p, missing, workspace);
    p.resize(problem.terms[j].reals(problem.unknowns()), 0);
  }
  if (!problem.bounds) return;
  multipliers.s.resize(x.size(), 0);
  AddScaled(-1, multipliers.s, missing);
  AbsorbInBounds<T>(*problem.bounds, x, multipliers.s, missing, workspace);
}

template <typename T>
double Repair(const Problem& problem, std::span<T> missing, Multipliers<T>& multipliers,
              Workspace& workspace) {
  Maximum gauge;
  bool complete = false;
  const std::vector<Index> order = RepairOrder(problem);
  for (const Index j : order) {
    const Term& term = problem.terms[j];
    Buffer<T>& p = multipliers.p[j];
    if (!complete && !term.transform) {
      AddScaled(1 / term.weight, missing, p);
      complete = true;
    } else if (!complete) {
      const auto change = workspace.Borrow<T>(std::ssize(p));
      complete = LeastChange<T>(term, missing, change, workspace);
      AddScaled(1 / term.weight, change, p);
      if (!complete && j != order.back())
        AddTransposed<T>(term, -1 / term.weight, change, missing, workspace);
    }
    gauge += {TotalGauge<T>(*term.function, p, workspace)};
  }
  return gauge.value;
}

template <typename T>
void AscendPiece(const ConvexFunction& function, double step, std::span<const T> direction,
                 double momentum, std::span<T> ahead, std::span<T> p, Index first) {
  const std::span<T> next = ahead.subspan(first, direction.size());
  AddScaled(step, direction, next);
  function.ProxConjugate(step, next, first);
  T* last = &p[first];
  T* fresh = next.data();
  const auto carry = static_cast<T>(momentum);
#pragma omp simd
  for (std::size_t i = 0; i < direction.size(); ++i) {
    const T value = fresh[i];
    fresh[i] = value + carry * (value - last[i]);
    last[i] = value;
  }
}

template <typename T>
void AscendDual(const ConvexFunction& function, double step, std::span<const T> direction,
                double momentum, std::span<T> ahead, std::span<T> p, Workspace& workspace) {
  ForBlocks(function.block(), std::ssize(p), workspace, [&](Index first, Index count) {
    AscendPiece(function, step, direction.subspan(first, count), momentum, ahead, p, first);
  });
}

template <typename T>
void Polish(const Problem& problem, std::span<const T> x, std::span<const T> correlations,
            int steps, Multipliers<T>& multipliers, Monitor& monitor, Workspace& workspace) {
  const auto missing = workspace.Borrow<T>(problem.unknowns());
  // Each term moves as if the others would not, so they share the step.
  double total_weight = 0;
  for (const Term& term : problem.terms) total_weight += term.weight;
  Multipliers<T> ahead = multipliers;
  Momentum momentum;
  for (int step = 0; step < steps && !monitor.Interrupted(); ++step) {
    FindMissing<T>(problem, x, correlations, ahead, missing, workspace);
    const double carry = momentum.Next();
    for (Index j = 0; j < std::ssize(problem.terms); ++j) {
      const auto change = workspace.Borrow<T>(std::ssize(ahead.p[j]));
      LeastChange<T>(problem.terms[j], missing, change, workspace);
      AscendDual<T>(*problem.terms[j].function, 1 / total_weight, change, carry, ahead.p[j],
                    multipliers.p[j], workspace);
    }
  }
  multipliers.s = std::move(ahead.s);
}

template void AddTransposed(const Term&, double, std::span<const float>, std::span<float>,
                            Workspace&);
template void FindMissing(const Problem&, std::span<const float>, std::span<const float>,
                          Multipliers<float>&, std::span<float>, Workspace&);
template double Repair(const Problem&, std::span<float>, Multipliers<float>&, Workspace&);
template void AscendPiece(const ConvexFunction&, double, std::span<const float>, double,
                          std::span<float>, std::span<float>, Index);
template void AscendPiece(const ConvexFunction&, double, std::span<const double>, double,
                          std::span<double>, std::span<double>, Index);
template void AscendDual(const ConvexFunction&, double, std::span<const float>, double,
                         std::span<float>, std::span<float>, Workspace&);
template void Polish(const Problem&, std::span<const float>, std::span<const float>, int,
                     Multipliers<float>&, Monitor&, Workspace&);
template void AddTransposed(const Term&, double, std::span<const double>, std::span<double>,
                            Workspace&);
template void FindMissing(const Problem&, std::span<const double>, std::span<const double>,
                          Multipliers<double>&, std::span<double>, Workspace&);
template double Repair(const Problem&, std::span<double>, Multipliers<double>&, Workspace&);
template void AscendDual(const ConvexFunction&, double, std::span<const double>, double,
                         std::span<double>, std::span<double>, Workspace&);
template void Polish(const Problem&, std::span<const double>, std::span<const double>, int,
                     Multipliers<double>&, Monitor&, Workspace&);

}  // namespace lacuna
