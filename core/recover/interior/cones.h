// The algebra of the second-order cone {(t, x) : norm(x) <= t}, as interior-point methods use it
// (Alizadeh and Goldfarb, 2003). A vector is a span with t first.

#ifndef LACUNA_CORE_RECOVER_INTERIOR_CONES_H_
#define LACUNA_CORE_RECOVER_INTERIOR_CONES_H_

#include <algorithm>
#include <limits>
#include <span>
#include <vector>

namespace lacuna::cone {

using Vector = std::span<double>;
using ConstVector = std::span<const double>;

// The Nesterov-Todd scaling W of a primal x and a dual s, for which W s = inverse(W) x.
struct Scaling {
  double size = 1;
  ConstVector axis;  // On the unit hyperboloid.

  // `axis` receives the axis, and must outlive the result.
  static Scaling Of(ConstVector x, ConstVector s, Vector axis);

  // v = W v, inverse(W) v, and W W v.
  void Apply(Vector v) const;
  void ApplyInverse(Vector v) const;
  void ApplyTwice(Vector v) const;
};

// u = u o v, the Jordan product.
void Multiply(Vector u, ConstVector v);

// Solves divisor o result = u, in place.
void Divide(Vector u, ConstVector divisor);

// The largest step along `direction` that keeps `point` in the cone; it may be infinite.
double LargestStep(ConstVector point, ConstVector direction);

// The product of a primal and a dual slack. On the central path the two figures agree.
struct Products {
  double sum = 0;
  double least = std::numeric_limits<double>::infinity();  // Along any one axis.

  void operator+=(const Products& other) {
    sum += other.sum;
    least = std::min(least, other.least);
  }
};

// A primal and a dual point in one cone, with a step for each.
struct Pair {
  explicit Pair(std::size_t size)
      : primal(size), dual(size), primal_step(size), dual_step(size), axis(size), aim(size) {}

  Products ProductsAfter(double length) const;

  // Finds the scaling. Returns false if a point has reached the boundary.
  bool Scale();

  // Sets `aim` to what  primal_step + W W dual_step  must be for the pair to reach the given
  // product. It allows for `correction` times the product of the present steps.
  void Aim(double product, double correction);

  // 1 + 2 |a|^2, where a is the tail of the axis.
  double Spread() const { return 2 * axis[0] * axis[0] - 1; }

  // Multiplies by the tail block of W W, to the power 1/2 or -1/2.
  void StretchTail(Vector v, double power) const;

  double LargestStep() const;  // 0 if a step is not a number.
  void Advance(double length);

  std::vector<double> primal, dual, primal_step, dual_step, axis, aim;
  Scaling scaling;
};

}  // namespace lacuna::cone

#endif  // LACUNA_CORE_RECOVER_INTERIOR_CONES_H_
