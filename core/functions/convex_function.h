// The one thing that the splitting solver and the judge know about a term of the objective.

#ifndef LACUNA_CORE_FUNCTIONS_CONVEX_FUNCTION_H_
#define LACUNA_CORE_FUNCTIONS_CONVEX_FUNCTION_H_

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <type_traits>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/runtime/buffer.h"
#include "core/runtime/reduce.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// The structure of a weighted sum of the Euclidean norms of consecutive groups of reals.
struct Groups {
  Index width = 1;
  // Each covers an equal run of groups. They are finite, and an empty list stands for ones.
  std::span<const double> weights = {};

  // Of group j among `count`.
  double weight(Index j, Index count) const {
    return weights.empty() ? 1.0 : weights[j / (count / std::ssize(weights))];
  }
};

// One norm in a weighted sum of norms. It is the Euclidean norm of the listed reals; or with
// `rows`, the nuclear norm of the column-major matrix that they form.
struct NormPart {
  std::vector<Index> reals;
  double weight = 1;
  Index rows = 0;
  Field field = Field::kReal;  // Of the matrix.
};

// A closed convex function f of a vector of reals. Its conjugate is f*(p) = max of <p, v> - f(v).
//
// A function is a sum over consecutive blocks of the vector, which may be just one. The methods
// that take `first` work on any whole number of blocks, starting at that real, so that callers can
// spread them over the cores and keep each piece in cache. Functions are immutable.
class ConvexFunction {
 public:
  virtual ~ConvexFunction() = default;

  ConvexFunction(const ConvexFunction&) = delete;
  ConvexFunction& operator=(const ConvexFunction&) = delete;

  Index block() const { return block_; }  // In reals.

  // f(v), which may be infinite. It is NaN if v holds one.
  virtual double Value(std::span<const double> v, Index first) const = 0;
  virtual double Value(std::span<const float> v, Index first) const = 0;

  // The proximal map: out minimises step f(out) + norm(out - v)^2 / 2. They may be the same vector.
  virtual void Prox(double step, std::span<const double> v, std::span<double> out,
                    Index first) const = 0;
  virtual void Prox(double step, std::span<const float> v, std::span<float> out,
                    Index first) const = 0;

  // The same for f*, in place. For a norm it projects on the dual ball, whatever the step.
  virtual void ProxConjugate(double step, std::span<double> p, Index first) const = 0;
  virtual void ProxConjugate(double step, std::span<float> p, Index first) const = 0;

  // The least t for which f*(p / t) is finite: the dual norm, for a norm. It leaves out directions
  // in which f is constant, where no t would help.
  virtual double Gauge(std::span<const double> p, Index first) const = 0;
  virtual double Gauge(std::span<const float> p, Index first) const = 0;

  // f*(p), where the gauge of p is at most 1. A norm's is 0.
  virtual double Conjugate(std::span<const double> /*p*/, Index /*first*/) const { return 0; }

  // How many of the things that f makes few the whole of v has, such as non-zero groups.
  virtual Index CountSupport(std::span<const double> v) const;

  // Null unless f has that structure.
  virtual const Groups* groups() const { return nullptr; }

  // A norm of so many reals, written out for second-order methods. No real is in two parts. It is
  // empty if f has no such form.
  virtual std::vector<NormPart> Parts(Index reals) const;

 protected:
  explicit ConvexFunction(Index block) : block_(block) {}

 private:
  Index block_;
};

using FunctionPtr = std::shared_ptr<const ConvexFunction>;

// For functions whose code is the same in both precisions. `Derived` supplies the public templates
// `ValueOf`, `ProxOf` and `GaugeOf`, and may replace `ProxConjugateOf` by something faster.
template <typename Derived>
class FunctionInBothPrecisions : public ConvexFunction {
 public:
  double Value(std::span<const double> v, Index first) const final {
    return self().ValueOf(v, first);
  }
  double Value(std::span<const float> v, Index first) const final {
    return self().ValueOf(v, first);
  }
  void Prox(double step, std::span<const double> v, std::span<double> out,
            Index first) const final {
    self().ProxOf(step, v, out, first);
  }
  void Prox(double step, std::span<const float> v, std::span<float> out, Index first) const final {
    self().ProxOf(step, v, out, first);
  }
  void ProxConjugate(double step, std::span<double> p, Index first) const final {
    self().ProxConjugateOf(step, p, first);
  }
  void ProxConjugate(double step, std::span<float> p, Index first) const final {
    self().ProxConjugateOf(step, p, first);
  }
  double Gauge(std::span<const double> p, Index first) const final {
    return self().GaugeOf(p, first);
  }
  double Gauge(std::span<const float> p, Index first) const final {
    return self().GaugeOf(p, first);
  }

  // Moreau's identity: the map of step f* at p is p - step (the map of f / step at p / step).
  template <typename T>
  void ProxConjugateOf(double step, std::span<T> p, Index first) const {
    Buffer<T> primal(p.size());
    SetScaled(1 / step, p, primal);
    self().template ProxOf<T>(1 / step, primal, primal, first);
    AddScaled(-step, primal, p);
  }

 private:
  friend Derived;

  explicit FunctionInBothPrecisions(Index block) : ConvexFunction(block) {}

  const Derived& self() const { return static_cast<const Derived&>(*this); }
};

// The larger of two numbers, as a sum for Reduce. NaN wins.
struct Maximum {
  double value = 0;

  void operator+=(const Maximum& other) {
    if (std::isnan(other.value) || other.value > value) value = other.value;
  }
};

// Adds up `pass(first, count)` over pieces of whole blocks that cover `reals`, on the idle cores.
template <typename Pass>
auto ReduceBlocks(Index block, Index reals, Workspace& workspace, const Pass& pass) {
  return Reduce(
      workspace, reals / block,
      [&](Index begin, Index end) { return pass(begin * block, (end - begin) * block); },
      std::max<Index>(1, kPassGrain / block));
}

template <typename Pass>
void ForBlocks(Index block, Index reals, Workspace& workspace, const Pass& pass) {
  workspace.ForRanges(reals / block, std::max<Index>(1, kPassGrain / block),
                      [&](Index begin, Index end) { pass(begin * block, (end - begin) * block); });
}

// A subgradient of a norm at v: the nearest point of the dual ball to a far-off multiple of v.
template <typename T>
void Subgradient(const ConvexFunction& norm, std::span<const T> v, std::span<T> p, Index first) {
  constexpr double kFar = std::is_same_v<T, float> ? 1e15 : 1e100;
  SetScaled(kFar, v, p);
  norm.ProxConjugate(1, p, first);
}

// The value and the gauge of a whole vector.
template <typename T>
double TotalValue(const ConvexFunction& f, std::span<const T> v, Workspace& workspace) {
  return ReduceBlocks(f.block(), std::ssize(v), workspace, [&](Index first, Index count) {
    return f.Value(v.subspan(first, count), first);
  });
}

template <typename T>
double TotalGauge(const ConvexFunction& f, std::span<const T> p, Workspace& workspace) {
  return ReduceBlocks(f.block(), std::ssize(p), workspace,
                      [&](Index first, Index count) {
                        return Maximum{f.Gauge(p.subspan(first, count), first)};
                      })
      .value;
}

}  // namespace lacuna

#endif  // LACUNA_CORE_FUNCTIONS_CONVEX_FUNCTION_H_
