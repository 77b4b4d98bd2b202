// The algebra of the second-order cone {(t, x) : norm(x) <= t}, as interior-point methods use it
// (Alizadeh and Goldfarb, 2003). A vector is a span with t first.

#ifndef LACUNA_CORE_RECOVER_INTERIOR_CONES_H_
#define LACUNA_CORE_RECOVER_INTERIOR_CONES_H_

#include <span>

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

}  // namespace lacuna::cone

#endif  // LACUNA_CORE_RECOVER_INTERIOR_CONES_H_
