// The parts of a problem as an interior-point method sees them.
//
// Each part depends on x through v = G x for some rows G, and pushes back with a force q. At the
// optimum the sum of G* q vanishes. Linearised, the force after a step is  L* (L G step - target),
// for a square L that the part chooses. So the step solves a least-squares problem.

#ifndef LACUNA_CORE_RECOVER_INTERIOR_CONSTRAINTS_H_
#define LACUNA_CORE_RECOVER_INTERIOR_CONSTRAINTS_H_

#include <memory>
#include <span>

#include "core/functions/convex_function.h"
#include "core/recover/interior/cones.h"
#include "core/recover/interior/factored_fit.h"
#include "core/recover/interior/newton_system.h"

namespace lacuna {

class Constraint {
 public:
  virtual ~Constraint() = default;

  // How many pairs of a primal and a dual slack it has, and their products after a step of
  // this length.
  virtual double degree() const = 0;
  virtual cone::Products ProductsAfter(double length) const = 0;

  // Before Start, the part acts as a spring, and the step finds an x to start at. `Size` is then
  // about what the part costs there, and Start makes each of its products equal to `product`.
  virtual double Size(std::span<const double> v) const = 0;
  virtual void Start(std::span<const double> v, double product) = 0;

  // Chooses L for the current point, and multiplies the rows by it. False means a breakdown.
  virtual bool Weigh(RowBlock& rows) = 0;

  // Writes the target for a step that aims at the given product. It allows for `correction` times
  // the curvature along the last direction, as Mehrotra's corrector does.
  virtual void Aim(std::span<const double> v, double product, double correction,
                   std::span<double> target) = 0;

  // Takes G step and  L G step - target  as the direction. Returns the longest step along it that
  // stays inside.
  virtual double Direct(std::span<const double> change, std::span<const double> excess) = 0;
  virtual void Advance(double length) = 0;

  virtual std::span<const double> force() const = 0;

  // What the part adds to the objective, and to the gap by not yet being met.
  virtual double Cost(std::span<const double> /*v*/) const { return 0; }
  virtual double Violation(std::span<const double> /*v*/) const { return 0; }
};

using ConstraintPtr = std::unique_ptr<Constraint>;

// weight * norm(v), for a positive weight.
ConstraintPtr MakeNormCost(Index width, double weight);

// weight * the nuclear norm of v, laid out as the part says. It is in nuclear_cost.cc.
ConstraintPtr MakeNuclearCost(const NormPart& part, double weight);

// A single v is at least `limit`, or with a sign of -1 at most. Start reads `force`: how hard
// the bound may have to push.
ConstraintPtr MakeBound(double limit, double sign, const double& force);

// Holds v at zero, along directions on which nothing else depends.
ConstraintPtr MakePin(Index height);

// The fit, with v = B x. Its force is minus the multipliers of the rows of B. It reads `give` as it
// weighs: each row yields that much to a unit of force, which keeps an exact fit from being
// infinitely stiff.
ConstraintPtr MakeFitConstraint(const BalancedFit& fit, const double& give);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_INTERIOR_CONSTRAINTS_H_
