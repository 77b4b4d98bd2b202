// Answers to tiny real problems by trying every support. None of it uses the engine's solvers.

#ifndef LACUNA_TESTS_CORE_RECOVER_BRUTE_FORCE_H_
#define LACUNA_TESTS_CORE_RECOVER_BRUTE_FORCE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "tests/core/recover/problems.h"

namespace lacuna::test {

using Entries = std::vector<Index>;

struct SmallMatrix {
  static SmallMatrix Gaussian(Index rows, Index columns, std::uint64_t seed);

  Index columns() const { return std::ssize(entries) / rows; }
  double at(Index i, Index j) const { return entries[i * columns() + j]; }
  Vector Column(Index j) const;
  Vector Times(std::span<const double> x) const;
  Vector Residual(std::span<const double> x, const Vector& y) const;
  Model ToModel() const { return Build(MatrixSpec(rows, entries)); }

  Index rows = 0;
  Vector entries;  // Row-major.
};

double InnerProduct(std::span<const double> u, std::span<const double> v);
double Length(std::span<const double> v);
double WeightedL1(std::span<const double> x, const Vector& weights = {});
Entries SupportOf(std::span<const double> x);

// Every set of `size` of the first `count` indices.
std::vector<Entries> Subsets(Index count, Index size);

// The x on independent columns S with A_S* (y - A x) = `pull`. By default that is least squares.
Vector FitOn(const SmallMatrix& a, const Entries& support, const Vector& y,
             const Vector& pull = {});

// The best vertex of basis pursuit, for a wide matrix in general position.
Vector LeastL1(const SmallMatrix& a, const Vector& y, const Vector& weights = {},
               bool nonnegative = false);

// The Lasso's minimiser, as the best stationary point of any support and signs.
Vector LassoMinimiser(const SmallMatrix& a, const Vector& y, double lambda,
                      const Vector& weights = {}, bool nonnegative = false);

}  // namespace lacuna::test

#endif  // LACUNA_TESTS_CORE_RECOVER_BRUTE_FORCE_H_
