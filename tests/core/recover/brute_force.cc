#include "tests/core/recover/brute_force.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <numeric>

namespace lacuna::test {
namespace {

// Keeps the offered vector of least cost.
struct Best {
  void Offer(const Vector& candidate, double its_cost, bool nonnegative) {
    if (its_cost >= cost || (nonnegative && std::ranges::min(candidate) < -1e-12)) return;
    x = candidate;
    cost = its_cost;
  }

  Vector x;
  double cost = std::numeric_limits<double>::infinity();
};

}  // namespace

SmallMatrix SmallMatrix::Gaussian(Index rows, Index columns, std::uint64_t seed) {
  return {rows, CorrelatedEntries(rows, columns, 0, seed)};
}

Vector SmallMatrix::Column(Index j) const {
  Vector column(rows);
  for (Index i = 0; i < rows; ++i) column[i] = at(i, j);
  return column;
}

Vector SmallMatrix::Times(std::span<const double> x) const {
  Vector y(rows);
  for (Index i = 0; i < rows; ++i) y[i] = InnerProduct(x, std::span(entries).subspan(i * x.size()));
  return y;
}

Vector SmallMatrix::Residual(std::span<const double> x, const Vector& y) const {
  Vector residual = Times(x);
  for (Index i = 0; i < rows; ++i) residual[i] = y[i] - residual[i];
  return residual;
}

double InnerProduct(std::span<const double> u, std::span<const double> v) {
  return std::inner_product(u.begin(), u.end(), v.begin(), 0.0);
}

double Length(std::span<const double> v) { return std::sqrt(InnerProduct(v, v)); }

double WeightedL1(std::span<const double> x, const Vector& weights) {
  double sum = 0;
  for (Index j = 0; j < std::ssize(x); ++j)
    sum += std::abs(x[j]) * (weights.empty() ? 1 : weights[j]);
  return sum;
}

Entries SupportOf(std::span<const double> x) {
  Entries support;
  for (Index j = 0; j < std::ssize(x); ++j) {
    if (x[j] != 0) support.push_back(j);
  }
  return support;
}

std::vector<Entries> Subsets(Index count, Index size) {
  std::vector<Entries> subsets;
  for (unsigned bits = 0; bits < 1U << count; ++bits) {
    if (std::popcount(bits) != size) continue;
    Entries& subset = subsets.emplace_back();
    for (Index j = 0; j < count; ++j) {
      if ((bits >> j & 1) != 0) subset.push_back(j);
    }
  }
  return subsets;
}

// Gauss-Jordan elimination on the normal equations, in extended precision.
Vector FitOn(const SmallMatrix& a, const Entries& support, const Vector& y, const Vector& pull) {
  const Index size = std::ssize(support);
  std::vector system(size, std::vector<long double>(size + 1, 0));
  for (Index p = 0; p < size; ++p) {
    if (!pull.empty()) system[p][size] = -pull[p];
    for (Index i = 0; i < a.rows; ++i) {
      const long double entry = a.at(i, support[p]);
      for (Index q = 0; q < size; ++q) system[p][q] += entry * a.at(i, support[q]);
      system[p][size] += entry * y[i];
    }
  }
  for (Index p = 0; p < size; ++p) {
    for (Index other = 0; other < size; ++other) {
      const long double factor = other == p ? 0 : system[other][p] / system[p][p];
      for (Index q = 0; q <= size; ++q) system[other][q] -= factor * system[p][q];
    }
  }
  Vector x(a.columns(), 0.0);
  for (Index p = 0; p < size; ++p)
    x[support[p]] = static_cast<double>(system[p][size] / system[p][p]);
  return x;
}

Vector LeastL1(const SmallMatrix& a, const Vector& y, const Vector& weights, bool nonnegative) {
  Best best;
  for (const Entries& support : Subsets(a.columns(), a.rows)) {
    const Vector x = FitOn(a, support, y);
    best.Offer(x, WeightedL1(x, weights), nonnegative);
  }
  return best.x;
}

Vector LassoMinimiser(const SmallMatrix& a, const Vector& y, double lambda, const Vector& weights,
                      bool nonnegative) {
  Best best;
  for (Index size = 0; size <= a.rows; ++size) {
    for (const Entries& support : Subsets(a.columns(), size)) {
      for (unsigned signs = 0; signs < 1U << size; ++signs) {
        Vector pull(size);
        for (Index p = 0; p < size; ++p) {
          pull[p] = ((signs >> p & 1) != 0 ? -lambda : lambda) *
                    (weights.empty() ? 1 : weights[support[p]]);
        }
        const Vector x = FitOn(a, support, y, pull);
        const double misfit = std::pow(Length(a.Residual(x, y)), 2) / 2;
        best.Offer(x, misfit + lambda * WeightedL1(x, weights), nonnegative);
      }
    }
  }
  return best.x;
}

}  // namespace lacuna::test
