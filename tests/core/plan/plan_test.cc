#include "core/plan/plan.h"

#include <cmath>
#include <vector>

#include "core/plan/compressibility.h"
#include "gtest/gtest.h"

namespace lacuna {
namespace {

TEST(Plan, MatchesKnownTransitions) {
  EXPECT_NEAR(FindTransition(10000, 100, SignalKind::kReal).centre, 612.4, 0.05);
  EXPECT_NEAR(FindTransition(10000, 100, SignalKind::kNonNegative).centre, 522.2, 0.05);
  EXPECT_NEAR(FindTransition(10000, 100, SignalKind::kComplex).centre, 454.5, 0.05);
  // From the distances of 400,000 normal vectors to the cone.
  EXPECT_NEAR(FindTransition(200, 15, SignalKind::kReal).deviation, 6.27, 0.05);
}

TEST(Plan, RowsAndSparsityAreInverse) {
  const Index rows = PlanForSparsity(4096, 150, {})->recommended;
  EXPECT_EQ(PlanForRows(4096, rows, {})->sparsity, 150);
  EXPECT_EQ(PlanForRows(4096, rows - 1, {})->sparsity, 149);
  EXPECT_EQ(PlanForRows(4096, 2, {})->sparsity, 0);
  EXPECT_FALSE(PlanForSparsity(10, 11, {}).ok());
}

TEST(Plan, GivesTheClassicalEmbeddingDimension) {
  EXPECT_EQ(PlanEmbedding({1'000'000, 0.1, 0})->recommended, 11842);
}

TEST(Plan, FindsAPowerLaw) {
  std::vector<double> coefficients;
  for (int j = 1000; j > 0; --j) coefficients.push_back(-3 * std::pow(j, -1.5));
  const auto result = MeasureCompressibility(coefficients, Field::kReal, 0.05);
  EXPECT_NEAR(result->decay.exponent, 1.5, 1e-9);
  EXPECT_NEAR(result->decay.scale, 3, 1e-9);
  EXPECT_EQ(result->terms, 13);  // The tail of the sum of j^-3 is about 1 / (2 (k + 1/2)^2).
}

}  // namespace
}  // namespace lacuna
