// The primal-dual hybrid gradient iteration (Chambolle and Pock, 2011), for every problem:
//
//   x' = the proximal map of tau (terms + bounds) at  v = x + tau A* h,    as in PriorMap,
//   h' = the proximal map of sigma misfit* at  h + sigma (y - A (2 x' - x)),  as in FitBlock,
//
// with tau sigma norm(A)^2 = 1. With orthonormal rows this is Douglas-Rachford splitting. Only the
// data term is split off, so the steps are as long as A allows, whatever the terms' transforms are.
// Pace sets the steps and the restarts.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_PRIMAL_DUAL_H_
#define LACUNA_CORE_RECOVER_SPLITTING_PRIMAL_DUAL_H_

#include <cstdint>
#include <memory>
#include <optional>

#include "core/model/problem.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/splitting/pace.h"
#include "core/recover/splitting/prior_map.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Of the iteration's vectors and of its products. Products in float are several times as fast.
enum class Precision : std::uint8_t {
  kFloat,
  kDouble,    // With products in float, until they need an anchor.
  kAnchored,  // With exact products at the start, to serve as anchors.
};

class PrimalDual {
 public:
  // `pace` and `effort` carry over from an earlier iteration on other columns. `start.h` may be
  // empty, and then so may `start.x`.
  static std::unique_ptr<PrimalDual> Start(const Problem& problem, const Iterate& start,
                                           Precision precision, Pace& pace, NestedEffort& effort,
                                           Monitor& monitor, Workspace& workspace);

  virtual ~PrimalDual() = default;

  // Returns the estimate for the pair that Current then gives. A gap takes some work to find if
  // terms are nested, and is fresh only now and then, and whenever it may be near `goal`.
  virtual Estimate Step(double goal) = 0;

  // For the judge; or with `to_resume`, as a start.
  virtual Iterate Current(bool to_resume) const = 0;
  virtual Buffer<double> x() const = 0;
  virtual Index CountSupport() const = 0;

  // The best x so far, unless that is the current one.
  virtual std::optional<Buffer<double>> EarlierBest() const = 0;

  // Makes the next step's products exact.
  virtual void Anchor() = 0;
  virtual Precision precision() const = 0;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_PRIMAL_DUAL_H_
