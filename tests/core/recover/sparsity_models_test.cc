#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <vector>

#include "core/linalg/random.h"
#include "core/recover/recover.h"
#include "tests/core/recover/problems.h"

namespace lacuna::test {
namespace {

using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::Pointwise;

constexpr Termination kConverged = Termination::kConverged;

BasisSpec Basis(BasisKind kind) {
  BasisSpec basis;
  basis.kind = kind;
  return basis;
}

Model Identity(Index size, BasisSpec basis = {}) {
  ModelSpec spec = TransformSpec(TransformKind::kSample, {size}, size, 0);
  spec.basis = std::move(basis);
  return Build(spec);
}

TEST(Weights, FreeAnEntryOrHoldItAtZero) {
  for (const Model& model : {Identity(2), Build(MatrixSpec(2, {1, 0, 0, 1}))}) {
    const Recovery answer = Solve(model, {1, 1}, PenalisedFit{0.2},
                                  {.side = {.weights = SharedValues::Adopt({0, INFINITY})}});
    EXPECT_EQ(answer.report.termination, kConverged);
    EXPECT_THAT(answer.signal, ElementsAre(DoubleNear(1, 1e-3), 0));
    EXPECT_NEAR(answer.dual[0], 0, 1e-11);
  }
}

TEST(Weights, ChooseAmongEqualColumns) {
  const Recovery answer = Solve(Build(MatrixSpec(1, {1, 1, 1})), {2}, ExactFit{},
                                {.side = {.weights = SharedValues::Adopt({3, 0.5, 1})}});
  EXPECT_THAT(answer.signal, ElementsAre(0, DoubleNear(2, 1e-6), 0));
  EXPECT_NEAR(answer.report.lower_bound, 1, 1e-6);
}

TEST(Nonnegative, ResolvesAdjacentSpikesFromLowFrequencies) {
  ModelSpec spec = TransformSpec(TransformKind::kFourier, {64}, 1, 0);
  std::get<SampledTransform>(spec.sensing).rows = std::vector<Index>{61, 62, 63, 0, 1, 2, 3};
  spec.real_signal = true;
  const Model model = Build(spec);
  for (const Index first : {0, 20, 61}) {
    Vector x(64, 0.0);
    std::ranges::copy(Vector{1, 0.4, 2}, x.begin() + first);
    const Recovery answer = Solve(model, Times(*model.sensing, x), ExactFit{},
                                  {.tolerance = 1e-10, .side = {.nonnegative = true}});
    EXPECT_EQ(answer.report.termination, kConverged);
    EXPECT_THAT(answer.signal, Pointwise(DoubleNear(1e-4), x));
  }
}

TEST(Nonnegative, NamesTheLeastResidualWhenOnlyNegativeSignalsFit) {
  const Recovery answer = Solve(Identity(2), {3, -4}, ExactFit{}, {.side = {.nonnegative = true}});
  EXPECT_EQ(answer.report.termination, Termination::kInfeasible);
  EXPECT_NEAR(answer.report.residual_norm, 4, 1e-5);
}

TEST(Joint, ShrinksEachEntryByItsNormAcrossTheSignals) {
  Workspace workspace;
  const Vector y = {3, 0.6, 0, 4, 0, 0, 0, 0.6, -2};  // Three signals of three entries.
  const Recovery answer =
      RecoverJointly(Identity(3), y, 3, PenalisedFit{1}, {.tolerance = 1e-12}, {}, workspace)
          .value();
  EXPECT_THAT(answer.signal, Pointwise(DoubleNear(1e-5), Vector{2.4, 0, 0, 3.2, 0, 0, 0, 0, -1}));
  EXPECT_EQ(answer.report.support_size, 2);
}

TEST(Union, SeparatesSpikesFromCosines) {
  constexpr Index kSize = 256;
  BasisSpec basis = Basis(BasisKind::kUnion);
  basis.parts = {Basis(BasisKind::kIdentity), Basis(BasisKind::kDct)};
  Vector parts = Spikes({kSize, Field::kReal}, 6, 1);
  const Vector cosines = Times(*Identity(kSize, Basis(BasisKind::kDct)).synthesis,
                               Spikes({kSize, Field::kReal}, 5, 2));
  Vector y(kSize);
  std::ranges::transform(parts, cosines, y.begin(), std::plus<>());
  parts.insert(parts.end(), cosines.begin(), cosines.end());
  const Recovery answer = Solve(Identity(kSize, basis), y);
  EXPECT_EQ(answer.report.termination, kConverged);
  EXPECT_LT(RelativeError(answer.components, parts), 1e-9);
}

TEST(TotalVariation, DenoisesAStepAsTheClosedFormSays) {
  const Model model = Identity(6, Basis(BasisKind::kTotalVariation));
  const Vector step = {0, 0, 3, 3, 3, 3};
  const Recovery answer = Solve(model, step, PenalisedFit{1}, {.tolerance = 1e-10});
  EXPECT_EQ(answer.report.termination, kConverged);
  EXPECT_THAT(answer.signal, Pointwise(DoubleNear(1e-4), Vector{0.5, 0.5, 2.75, 2.75, 2.75, 2.75}));
  EXPECT_THAT(answer.analysis_dual,
              Pointwise(DoubleNear(1e-4), Vector{0.5, 1, 0.75, 0.5, 0.25, 0}));

  const Recovery flat = Solve(model, step, RadiusFit{4});
  EXPECT_EQ(flat.report.termination, kConverged);
  EXPECT_THAT(flat.signal, Each(DoubleNear(2, 1e-12)));
}

TEST(TotalVariation, RecoversBlocksWhetherOrNotTheMeanIsMeasured) {
  constexpr Index kSide = 30;
  Vector image(kSide * kSide, -0.09);  // Its mean is zero.
  for (Index i = 0; i < 81; ++i) image[(5 + i / 9) * kSide + 11 + i % 9] += 1;
  for (const Index first : {0, 1}) {
    ModelSpec spec = TransformSpec(TransformKind::kFourier, {kSide, kSide}, 1, 0);
    std::vector<Index> rows = RandomStream(1, RandomUse::kRows).Distinct(200, kSide * kSide - 2);
    for (Index& row : rows) row += 2;
    rows.push_back(first);
    std::get<SampledTransform>(spec.sensing).rows = rows;
    spec.basis = Basis(BasisKind::kTotalVariation);
    const Model model = Build(spec);
    Vector wide(2 * image.size(), 0.0);
    for (Index i = 0; i < std::ssize(image); ++i) wide[2 * i] = image[i];
    const Recovery answer = Solve(model, Times(*model.sensing, wide));
    EXPECT_EQ(answer.report.termination, kConverged);
    EXPECT_LT(RelativeError(answer.signal, wide), 1e-3);
  }
}

TEST(ShiftInvariantWavelets, DenoiseAShiftedSignalIntoTheShiftedAnswer) {
  BasisSpec basis = Basis(BasisKind::kDaubechies);
  basis.order = 2;
  basis.shift_invariant = true;
  const Model model = Identity(45, basis);
  Vector y = Spikes({45, Field::kReal}, 45, 1);
  Recovery answer = Solve(model, y, PenalisedFit{0.1}, {.tolerance = 1e-8});
  EXPECT_EQ(answer.report.termination, kConverged);
  EXPECT_GT(RelativeError(answer.signal, y), 0.05);
  std::rotate(y.begin(), y.begin() + 1, y.end());
  std::rotate(answer.signal.begin(), answer.signal.begin() + 1, answer.signal.end());
  EXPECT_LT(
      RelativeError(Solve(model, y, PenalisedFit{0.1}, {.tolerance = 1e-8}).signal, answer.signal),
      1e-3);
}

TEST(Reweighting, RecoversMoreSignalsThanPlainL1AndClaimsNoBound) {
  int plain = 0;
  int reweighted = 0;
  for (int seed = 0; seed < 10; ++seed) {
    const Model model = Build(GaussianSpec(50, 128, seed));
    const Vector x = Spikes(model.sensing->domain(), 19, seed);
    const Vector y = Times(*model.sensing, x);
    const Recovery answer = Solve(model, y, ExactFit{}, {.reweight = 4});
    EXPECT_EQ(answer.report.termination, Termination::kCompleted);
    EXPECT_FALSE(answer.report.has_bound);
    reweighted += RelativeError(answer.signal, x) < 1e-4 ? 1 : 0;
    plain += RelativeError(Solve(model, y).signal, x) < 1e-4 ? 1 : 0;
  }
  EXPECT_GT(reweighted, plain);
}

TEST(CrossValidation, ChoosesALambdaNearlyAsGoodAsTheBest) {
  const Model model = Build(GaussianSpec(150, 400, 1));
  const Vector x = Spikes(model.sensing->domain(), 12, 1);
  Vector y = Times(*model.sensing, x);
  AddNoise(y, 0.2, 1);
  const Recovery answer = Solve(model, y, CrossValidatedFit{});
  EXPECT_EQ(answer.report.termination, kConverged);
  EXPECT_LE(RecomputedGap(model, y, PenalisedFit{answer.report.lambda}, answer), 1e-6);
  EXPECT_EQ(std::ranges::min(answer.report.path, {}, &PathPoint::held_out_error).lambda,
            answer.report.lambda);
  double best = 1;
  for (const PathPoint& point : answer.report.path) {
    best = std::min(best, RelativeError(Solve(model, y, PenalisedFit{point.lambda}).signal, x));
  }
  EXPECT_LT(RelativeError(answer.signal, x), 1.2 * best);
}

}  // namespace
}  // namespace lacuna::test
