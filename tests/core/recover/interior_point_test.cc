// The interior-point method alone, with no other solver before or after it.

#include "core/recover/interior/interior_point.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <utility>

#include "core/model/posed_problem.h"
#include "core/operators/sizes.h"
#include "core/recover/interior/newton_system.h"
#include "tests/core/recover/brute_force.h"

namespace lacuna::test {
namespace {

using ::testing::DoubleNear;
using ::testing::Pointwise;

// Its answer in the caller's units, which the judge must have accepted.
Vector Minimiser(const Model& model, const Vector& y, Misfit misfit = {},
                 const SideConditions& side = {}) {
  Workspace workspace;
  Monitor monitor = Monitor::Unlimited();
  const PosedProblem posed({model, model, y, 1, side}, workspace);
  Problem problem = posed.problem();
  problem.misfit = {misfit.epsilon / posed.scale(), misfit.lambda / posed.scale()};
  problem.tolerance = 1e-9;
  const FreeDirections free(problem, Reach(*problem.op, workspace), monitor, workspace);
  Judge judge(problem, free, monitor, workspace);
  const StandardForm form(problem, free, workspace);
  EXPECT_TRUE(SolveByInteriorPoint(Search(form, judge, monitor, workspace)));
  Vector x;
  const Judgement judgement = judge.Take();
  for (const double value : judgement.iterate.x) x.push_back(value * posed.scale());
  return x;
}

Model IdentityModel(Index size, BasisKind basis = BasisKind::kIdentity) {
  ModelSpec spec = TransformSpec(TransformKind::kSample, {size}, size, 0);
  spec.basis.kind = basis;
  return Build(std::move(spec));
}

TEST(InteriorPoint, FindsTheBestVertexWithExactZeros) {
  for (int seed = 0; seed < 24; ++seed) {
    SCOPED_TRACE(seed);
    const SmallMatrix a{4, CorrelatedEntries(4, 9, seed % 3 == 0 ? 0.999 : 0, seed)};
    const Vector y = a.Times(Vector(9, 1.0));
    const Vector weights = seed % 4 < 2 ? Vector() : Vector{1, 30, 2, 0.1, 5, 1, 0.4, 9, 3};
    SideConditions side{.nonnegative = seed % 2 == 1};
    side.weights.values = weights;
    const Vector best = LeastL1(a, y, weights, side.nonnegative);
    const Vector x = Minimiser(a.ToModel(), y, {}, side);
    EXPECT_LT(RelativeError(x, best), 1e-7);
    EXPECT_EQ(SupportOf(x), SupportOf(best));
  }
}

TEST(InteriorPoint, FindsTheLassosMinimiserByItsPenaltyOrItsRadius) {
  for (int seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    const SmallMatrix a = SmallMatrix::Gaussian(4, 7, seed);
    const Vector y = a.Times(Vector(7, 1.0));
    const SideConditions side{.nonnegative = seed % 2 == 1};
    const Vector best = LassoMinimiser(a, y, 0.1, {}, side.nonnegative);
    const double radius = Length(a.Residual(best, y));
    EXPECT_LT(RelativeError(Minimiser(a.ToModel(), y, {.lambda = 0.1}, side), best), 1e-4);
    EXPECT_LT(RelativeError(Minimiser(a.ToModel(), y, {.epsilon = radius}, side), best), 1e-4);
  }
}

TEST(InteriorPoint, RepeatedRowsInOtherUnitsChangeNothing) {
  const SmallMatrix a = SmallMatrix::Gaussian(3, 6, 5);
  SmallMatrix tall{9, a.entries};
  for (const double unit : {1e-7, 1e7}) {
    for (const double entry : a.entries) tall.entries.push_back(unit * entry);
  }
  const Vector x(6, 1.0);
  EXPECT_LT(RelativeError(Minimiser(tall.ToModel(), tall.Times(x)), LeastL1(a, a.Times(x))), 1e-7);
}

TEST(InteriorPoint, ShrinksComplexEntriesByTheirMagnitude) {
  ModelSpec spec = MatrixSpec(2, {1, 0, 0, 1});
  spec.data_field = Field::kComplex;
  EXPECT_THAT(Minimiser(Build(spec), {3, 4, 0.6, -0.6}, {.lambda = 1}),
              Pointwise(DoubleNear(1e-4), Vector{2.4, 3.2, 0, 0}));
}

// Each plateau moves towards the other by lambda over its length.
TEST(InteriorPoint, DenoisesAStepByTotalVariation) {
  EXPECT_THAT(
      Minimiser(IdentityModel(6, BasisKind::kTotalVariation), {0, 0, 4, 4, 4, 4}, {.lambda = 1}),
      Pointwise(DoubleNear(1e-4), Vector{0.5, 0.5, 3.75, 3.75, 3.75, 3.75}));
}

TEST(InteriorPoint, ClipsASoftThresholdToItsBounds) {
  ModelSpec spec = IdentityModel(4).spec;
  spec.bounded = true;
  const SideConditions side{.lower = SharedValues::Adopt({-1.0}),
                            .upper = SharedValues::Adopt({2.0})};
  EXPECT_THAT(Minimiser(Build(spec), {5, -5, 0.5, 2.5}, {.lambda = 1}, side),
              Pointwise(DoubleNear(1e-4), Vector{2, -1, 0, 1.5}));
}

TEST(NewtonSystem, BothFactorisationsSolveLeastSquares) {
  const SmallMatrix whole{4, {1, 2, 3, 4, 5, 7, 0, 2, 0, -1, 0, 3}};
  const std::vector<RowBlock> blocks = {
      {2, {0, 1, 2}, {1, 4, 2, 5, 3, 7}}, {1, {1}, {2}}, {1, {0, 2}, {-1, 3}}};
  const Vector target = {1, -2, 3, 5};
  const Vector expected = FitOn(whole, {0, 1, 2}, target);
  for (const Factorisation factorisation : {Factorisation::kCholesky, Factorisation::kQr}) {
    Workspace workspace;
    Monitor monitor = Monitor::Unlimited();
    NewtonSystem system(3, factorisation, monitor, workspace);
    ASSERT_TRUE(system.Factor(blocks));
    Vector excess = target;
    EXPECT_LT(RelativeError(system.Solve(excess), expected), 1e-10);
    for (double& value : excess) value = -value;
    EXPECT_THAT(excess, Pointwise(DoubleNear(1e-10), whole.Residual(expected, target)));
  }
}

}  // namespace
}  // namespace lacuna::test
