// The algebra of second-order cones, against the identities that define it.

#include "core/recover/interior/cones.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "tests/core/recover/brute_force.h"

namespace lacuna::test {
namespace {

using ::testing::DoubleNear;
using ::testing::Pointwise;

// Positive inside the cone.
double Margin(const Vector& v) { return v[0] - Length(std::span(v).subspan(1)); }

Vector Moved(Vector v, double length, const Vector& direction) {
  for (Index i = 0; i < std::ssize(v); ++i) v[i] += length * direction[i];
  return v;
}

// The parameter is the cone's dimension.
class Cone : public testing::TestWithParam<int> {
 protected:
  Cone() {
    pair.primal = Inside();
    pair.dual = Inside();
    pair.primal_step = Any();
    pair.dual_step = Any();
    EXPECT_TRUE(pair.Scale());
  }

  Vector Any() { return SmallMatrix::Gaussian(1, GetParam(), ++seed_).entries; }

  Vector Inside() {
    Vector v = Any();
    v[0] += 0.1 + std::abs(v[0]) - Margin(v);
    return v;
  }

  Vector Scaled(Vector v) const {
    pair.scaling.Apply(v);
    return v;
  }

  Vector Unscaled(Vector v) const {
    pair.scaling.ApplyInverse(v);
    return v;
  }

  static Vector Product(Vector u, const Vector& v) {
    cone::Multiply(u, v);
    return u;
  }

  cone::Pair pair{static_cast<std::size_t>(GetParam())};

 private:
  int seed_ = 0;
};

TEST(JordanProduct, MatchesItsDefinition) {
  Vector u = {1, 2, 3};
  cone::Multiply(u, Vector{4, 5, 6});
  EXPECT_EQ(u, (Vector{32, 13, 18}));
}

TEST_P(Cone, DivisionUndoesTheProduct) {
  const Vector u = Any();
  Vector product = Product(u, pair.primal);
  cone::Divide(product, pair.primal);
  EXPECT_THAT(product, Pointwise(DoubleNear(1e-11), u));
}

TEST_P(Cone, TheScalingTakesBothPointsToOne) {
  EXPECT_THAT(Scaled(pair.dual), Pointwise(DoubleNear(1e-12), Unscaled(pair.primal)));
  const Vector v = Any();
  Vector twice = v;
  pair.scaling.ApplyTwice(twice);
  EXPECT_THAT(twice, Pointwise(DoubleNear(1e-11), Scaled(Scaled(v))));
  EXPECT_THAT(Unscaled(Scaled(v)), Pointwise(DoubleNear(1e-12), v));
}

TEST_P(Cone, TheLargestStepEndsOnTheBoundary) {
  for (int trial = 0; trial < 50; ++trial) {
    const Vector point = Inside();
    const Vector direction = Any();
    const double step = cone::LargestStep(point, direction);
    ASSERT_EQ(std::isinf(step), Margin(direction) >= 0);
    if (std::isinf(step)) continue;
    EXPECT_GT(step, 0);
    EXPECT_NEAR(Margin(Moved(point, step, direction)), 0, 1e-11 * (1 + step));
  }
}

TEST_P(Cone, ProductsAreThoseOfTheScaledPoint) {
  const double length = std::fmin(1, pair.LargestStep() / 2);
  const cone::Products products = pair.ProductsAfter(length);
  pair.Advance(length);
  ASSERT_TRUE(pair.Scale());
  EXPECT_NEAR(products.sum, InnerProduct(pair.primal, pair.dual), 1e-11);
  EXPECT_NEAR(products.least, std::pow(Margin(Scaled(pair.dual)), 2), 1e-7);
}

// With v the scaled point: v o (v + inverse(W) aim) + the steps' own product = product * e.
TEST_P(Cone, TheAimSolvesTheLinearisedCentralPath) {
  pair.Aim(0.3, 1);
  const Vector point = Scaled(pair.dual);
  const Vector curvature = Product(Unscaled(pair.primal_step), Scaled(pair.dual_step));
  Vector centre(GetParam(), 0.0);
  centre[0] = 0.3;
  EXPECT_THAT(Moved(Product(point, Moved(point, 1, Unscaled(pair.aim))), 1, curvature),
              Pointwise(DoubleNear(1e-10), centre));
}

TEST_P(Cone, StretchingTheTailTwiceIsTheTailOfTheSquaredScaling) {
  Vector whole = Any();
  whole[0] = 0;
  const Vector start(whole.begin() + 1, whole.end());
  Vector tail = start;
  pair.scaling.ApplyTwice(whole);
  for (int half = 0; half < 2; ++half) pair.StretchTail(tail, 0.5);
  EXPECT_THAT(tail, Pointwise(DoubleNear(1e-11), Vector(whole.begin() + 1, whole.end())));
  for (int half = 0; half < 2; ++half) pair.StretchTail(tail, -0.5);
  EXPECT_THAT(tail, Pointwise(DoubleNear(1e-11), start));
}

TEST_P(Cone, ABreakdownIsReported) {
  pair.dual_step.back() = NAN;
  EXPECT_EQ(pair.LargestStep(), 0);
  pair.primal.assign(GetParam(), 0.0);
  pair.primal[0] = pair.primal[1] = 1;
  EXPECT_FALSE(pair.Scale());
}

INSTANTIATE_TEST_SUITE_P(Dimensions, Cone, testing::Values(2, 3, 7));

}  // namespace
}  // namespace lacuna::test
