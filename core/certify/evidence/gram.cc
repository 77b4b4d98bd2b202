#include "core/certify/evidence/gram.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "Eigen/Core"
#include "core/certify/evidence/entries.h"
#include "core/linalg/hermitian_spectrum.h"
#include "core/linalg/random.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

using ConstView = Eigen::Map<const Eigen::MatrixXd>;

// How many outer products to add between looks at the budget.
Index Batch(Index size) { return std::clamp<Index>((Index{1} << 28) / (size * size), 8, 1024); }

bool FactorWhole(NormalMatrix& matrix, Index size, const Budget& budget, Workspace& workspace) {
  if (!matrix.Factor(workspace, budget)) return false;
  for (Index j = 0; j < size; ++j) {
    if (!std::isnormal(matrix.At(j, j) * matrix.At(j, j))) return false;
  }
  return true;
}

// By inverse iteration, and so from above.
double EstimateSmallestEigenvalue(const NormalMatrix& factor, Index size, const Budget& budget) {
  Buffer<double> v(size);
  RandomStream(0, RandomUse::kSearch).FillNormal(v);
  for (int step = 0; step < 40 && !budget.spent(); ++step) {
    SetScaled(1 / SafeNorm(v), v, v);
    factor.Solve(v);
  }
  return 1 / SafeNorm(v);
}

}  // namespace

Buffer<double> InnerProducts(std::span<const double> left, std::span<const double> right,
                             Index height) {
  const ConstView a(left.data(), height, std::ssize(left) / height);
  const ConstView b(right.data(), height, std::ssize(right) / height);
  Buffer<double> products(a.cols() * b.cols());
  Eigen::Map<Eigen::MatrixXd>(products.data(), a.cols(), b.cols()).noalias() = a.transpose() * b;
  return products;
}

Eigenpair ExtremeEigenpair(std::span<const double> columns, Index height, double side) {
  const Index size = std::ssize(columns) / height;
  const Buffer<double> gram = InnerProducts(columns, columns, height);
  const HermitianSpectrum<double> solver(ConstView(gram.data(), size, size));
  const Index which = side > 0 ? size - 1 : 0;
  const double* vector = &solver.vectors()(0, which);
  return {side * solver.values()[which], Buffer<double>(vector, vector + size)};
}

std::optional<NormalMatrix> GramOfColumns(std::span<const double> columns, Index height,
                                          const Budget& budget, Workspace& workspace) {
  const Index size = std::ssize(columns) / height;
  NormalMatrix gram(size);
  Buffer<double> rows;
  for (Index top = 0; top < height; top += Batch(size)) {
    if (budget.spent()) return std::nullopt;
    const Index count = std::min(Batch(size), height - top);
    rows.resize(count * size);
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < count; ++i) rows[i * size + j] = columns[j * height + top + i];
    }
    gram.AddOuterProducts(rows, size, workspace);
  }
  return gram;
}

std::optional<NormalMatrix> GramOfRows(std::span<const double> columns, Index height,
                                       const Budget& budget, Workspace& workspace) {
  NormalMatrix gram(height);
  while (!columns.empty()) {
    if (budget.spent()) return std::nullopt;
    const Index count = std::min(Batch(height) * height, std::ssize(columns));
    gram.AddOuterProducts(columns.first(count), height, workspace);
    columns = columns.subspan(count);
  }
  return gram;
}

std::optional<DefiniteMatrix> ProveDefinite(const NormalMatrix& gram, Index size, Index terms,
                                            double noise, const Budget& budget,
                                            Workspace& workspace) {
  NormalMatrix factor = gram;
  if (!FactorWhole(factor, size, budget, workspace)) return std::nullopt;
  const double estimate = EstimateSmallestEigenvalue(factor, size, budget);
  if (!std::isnormal(estimate)) return std::nullopt;
  // Forming and factoring change entry (i, j) by a few roundings of sqrt(G_ii G_jj) (Rump, 2006).
  const double rounding = kEpsilon * static_cast<double>(size * (terms + size + 4));
  for (const double share : {0.98, 0.8, 0.1}) {
    NormalMatrix shifted = gram;
    for (Index j = 0; j < size; ++j) {
      shifted.At(j, j) -= rounding * shifted.At(j, j) + share * estimate + size * noise;
    }
    if (FactorWhole(shifted, size, budget, workspace)) {
      return DefiniteMatrix{std::move(factor), share * estimate};
    }
  }
  return std::nullopt;
}

}  // namespace lacuna
