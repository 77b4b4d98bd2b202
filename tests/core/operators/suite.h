// The checks that every operator passes.

#ifndef LACUNA_TESTS_CORE_OPERATORS_SUITE_H_
#define LACUNA_TESTS_CORE_OPERATORS_SUITE_H_

#include <cmath>
#include <complex>
#include <span>
#include <vector>

#include "core/operators/linear_operator.h"
#include "tests/core/operators/definitions.h"

namespace lacuna::test {

using Vector = std::vector<double>;

inline constexpr double kRounding = 1e-13;

Vector RandomVector(Index reals);
ComplexVector AsComplex(const Vector& values, Field field);

template <typename U, typename V>
double Distance(const U& u, const V& v) {
  double sum = 0;
  for (Index i = 0; i < std::ssize(u); ++i) sum += std::norm(u[i] - v[i]);
  return std::sqrt(sum);
}

// Both vectors are moved off alignment by `shift`, and the output starts as NaN.
template <typename T = double>
Vector Product(const LinearOperator& op, const Vector& input, bool adjoint, Workspace& workspace,
               Index shift = 0) {
  std::vector<T> in(shift);
  in.insert(in.end(), input.begin(), input.end());
  std::vector<T> out(shift + (adjoint ? op.domain() : op.range()).reals(), NAN);
  const auto from = std::span<const T>(in).subspan(shift);
  const auto to = std::span<T>(out).subspan(shift);
  adjoint ? op.ApplyAdjoint(from, to, workspace) : op.Apply(from, to, workspace);
  return {to.begin(), to.end()};
}

// Its adjoint, its float products, its columns and each of its traits. A small one is also set
// beside its dense twin.
void CheckOperator(const LinearOperator& op);

}  // namespace lacuna::test

#endif  // LACUNA_TESTS_CORE_OPERATORS_SUITE_H_
