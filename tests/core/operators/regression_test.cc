// The operators that a regression is posed with: weighted, centred, scaled and with a ridge.

#include <gtest/gtest.h>

#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/projection.h"
#include "core/operators/algebra/ridge.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/matrices/dense_matrix.h"
#include "core/operators/matrices/sparse_matrix.h"
#include "core/operators/sizes.h"
#include "tests/core/operators/suite.h"

namespace lacuna::test {
namespace {

constexpr Index kRows = 9;
constexpr Index kColumns = 5;

SharedValues Shared(const Vector& values) {
  return SharedValues::Adopt({values.begin(), values.end()});
}

// A dense and a sparse matrix, each with every mix of weights, centring, scales and a ridge.
std::vector<OperatorPtr> Designs(Workspace& workspace) {
  const DenseMatrix dense{kRows, kColumns, Field::kReal, Shared(RandomVector(kRows * kColumns))};
  const SparseMatrix sparse{
      kRows, kColumns, Field::kReal, {5, 5, 0, 17, 44, 31, 12, 3}, Shared(RandomVector(8))};
  std::vector<OperatorPtr> designs;
  for (const OperatorPtr& matrix : {MakeDenseOperator(dense, Field::kReal, Field::kReal, workspace),
                                    MakeSparseOperator(sparse, Field::kReal)}) {
    for (int mix = 0; mix < 16; ++mix) {
      OperatorPtr op = matrix;
      if ((mix & 1) != 0) op = ScaleRows(op, {1, 0, 2, 1, 3, 1, 1, 0, 1});
      if ((mix & 2) != 0)
        op = ProjectAway(op, Shared(Vector(kRows, 1 / std::sqrt(kRows))), workspace);
      if ((mix & 4) != 0) op = ScaleColumns(op, {1, 2, 0.5, 3, 1});
      if ((mix & 8) != 0) op = WithRidge(op, 0.7);
      designs.push_back(op);
    }
  }
  return designs;
}

TEST(RegressionDesigns, PassTheSharedSuite) {
  Workspace workspace;
  for (const OperatorPtr& op : Designs(workspace)) CheckOperator(*op);
}

TEST(RegressionDesigns, StoredColumnsHaveTheProductsOfTheRealOnes) {
  Workspace workspace;
  for (const OperatorPtr& op : Designs(workspace)) {
    const StoredColumns stored =
        op->Columns({Counting(kColumns)}, workspace).value_or(StoredColumns());
    ASSERT_EQ(stored.count(), kColumns);
    const std::vector<double> norms = ExactColumnNorms(*op, workspace);
    for (Index i = 0; i < kColumns; ++i) {
      Vector unit(kColumns, 0.0);
      unit[i] = 1;
      const Vector products = Product(*op, Product(*op, unit, false, workspace), true, workspace);
      EXPECT_NEAR(norms[i] * norms[i], products[i], 1e-12);
      Vector column(kRows, 0.0);
      stored.AddTo(i, 1, column);
      for (Index j = 0; j < kColumns; ++j) {
        const double own = i == j ? std::pow(stored.own_of(i), 2) : 0;
        EXPECT_NEAR(stored.Dot(j, column) + own - Dot(stored.shares_of(i), stored.shares_of(j)),
                    products[j], 1e-12);
      }
    }
  }
}

}  // namespace

}  // namespace lacuna::test
