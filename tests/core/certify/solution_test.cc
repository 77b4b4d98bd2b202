// Verdicts on single solutions, against closed forms and the best vertex.

#include "core/certify/solution.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

#include "core/linalg/random.h"
#include "tests/core/recover/brute_force.h"

namespace lacuna::test {
namespace {

using ::testing::DoubleNear;
using ::testing::HasSubstr;
using ::testing::Pointwise;

absl::StatusOr<SolutionReport> TryToCertify(const Model& model, const Solution& claim,
                                            const SolutionOptions& options = {}) {
  Workspace workspace;
  return CertifySolution(model, claim, options, {}, workspace);
}

SolutionReport Certify(const SmallMatrix& a, const Solution& claim,
                       const SolutionOptions& options = {}) {
  return TryToCertify(a.ToModel(), claim, options).value();
}

Verdict VerdictOn(const SmallMatrix& a, const Vector& x, const Vector& y) {
  return Certify(a, {x, y}).verdict;
}

TEST(SolutionCertificate, WeightsChangeTheMinimiser) {
  const SmallMatrix a{1, {1, 2}};
  const Vector y = {4};
  const Vector weights = {1, 100};
  EXPECT_EQ(VerdictOn(a, {0, 2}, y), Verdict::kProven);
  const SolutionReport dear =
      Certify(a, {.coefficients = Vector{0, 2}, .measurements = y, .weights = weights});
  ASSERT_EQ(dear.verdict, Verdict::kRefuted);
  EXPECT_NEAR(a.Times(dear.rival)[0], 4, 1e-12);
  EXPECT_LT(WeightedL1(dear.rival, weights), 200);
  EXPECT_EQ(
      Certify(a, {.coefficients = Vector{4, 0}, .measurements = y, .weights = weights}).verdict,
      Verdict::kProven);
}

TEST(SolutionCertificate, NoiseAmplificationIsOfTheCoefficientsWhateverTheirWeights) {
  const SolutionReport report =
      Certify({1, {4, 1}}, {.coefficients = Vector{1, 0}, .weights = Vector{1e-3, 1}});
  ASSERT_EQ(report.verdict, Verdict::kProven);
  EXPECT_GE(report.noise_amplification, 0.25);
  EXPECT_LE(report.noise_amplification, 0.26);
}

TEST(SolutionCertificate, NonNegativityRemovesRivalsAndForbidsNegativeEntries) {
  const SmallMatrix a{1, {1, -2}};
  const Vector y = {4};
  const auto verdict = [&](const Vector& x) {
    return Certify(a, {.coefficients = x, .measurements = y, .nonnegative = true}).verdict;
  };
  EXPECT_EQ(VerdictOn(a, {4, 0}, y), Verdict::kRefuted);
  EXPECT_EQ(verdict({4, 0}), Verdict::kProven);
  EXPECT_EQ(verdict({4, -1e-9}), Verdict::kProven);  // A solver's dust.
  EXPECT_EQ(verdict({6, 1}), Verdict::kRefuted);
  EXPECT_EQ(VerdictOn(a, {0, -2}, y), Verdict::kProven);
  EXPECT_EQ(verdict({0, -2}), Verdict::kRefuted);
}

TEST(SolutionCertificate, RefusesWeightsThatAreNoColumnScaling) {
  const Model model = SmallMatrix{1, {1, 2}}.ToModel();
  const double infinity = std::numeric_limits<double>::infinity();
  for (const Vector& weights : {Vector{0, 1}, {infinity, 1}, {-1, 1}, {NAN, 1}, {1}, {1, 1, 1}}) {
    const auto report = TryToCertify(model, {.coefficients = Vector{0, 2}, .weights = weights});
    EXPECT_THAT(std::string(report.status().message()), HasSubstr("weights"));
  }
}

TEST(SolutionCertificate, ASmallEntryOfALongColumnIsSupport) {
  const SmallMatrix a{3, {1, 0, 0, 1e7, 1, 1e7}};
  const Vector x = {1, 1e-7};
  const Vector y = {1, 1, 2 + 1e-9};
  const SolutionReport report = Certify(a, {x, y});
  EXPECT_EQ(report.verdict, Verdict::kProven);
  EXPECT_EQ(report.support_size, 2);
  // A threshold that the caller chose is on the entries as they are.
  EXPECT_EQ(Certify(a, {x, y}, {.support_threshold = 1e-6}).support_size, 1);
}

TEST(SolutionCertificate, ALargeEntryOfAShortColumnIsSupport) {
  EXPECT_EQ(VerdictOn({1, {1, 1e-9}}, {1, 1}, {1 + 1e-9}), Verdict::kRefuted);
  EXPECT_EQ(VerdictOn({1, {1, 0}}, {1, 1}, {1}), Verdict::kRefuted);
}

TEST(SolutionCertificate, RefittingDoesNotMendAnEntryOfALongColumn) {
  EXPECT_EQ(VerdictOn({2, {1, 0, 0, 1e7}}, {1, 5e-5}, {1, 1}), Verdict::kRefuted);
}

TEST(SolutionCertificate, ARowInSmallUnitsStillCounts) {
  const SmallMatrix a{2, {1, 2, 1e-14, -1e-14}};  // Invertible, so whatever fits is unique.
  EXPECT_NE(VerdictOn(a, {1, 0}, {1, 1e-14}), Verdict::kRefuted);
  EXPECT_NE(VerdictOn(a, {0, 0.5}, {1, 1e-14}), Verdict::kProven);
}

TEST(SolutionCertificate, WeighsTheColumnsOfAnOperatorThatIsNotWrittenOut) {
  const Model model = Build(TransformSpec(TransformKind::kFourier, {4096}, 256, 1));
  const Vector x = Spikes(model.dictionary->domain(), 3, 1);
  Vector weights(4096, 2.0);
  const Solution claim{.coefficients = x, .weights = weights};
  EXPECT_EQ(TryToCertify(model, claim)->verdict, Verdict::kProven);
  weights[SupportOf(x)[0] / 2] = 1e3;  // The other columns now make that one for less.
  EXPECT_NE(TryToCertify(model, claim, {.time_limit = absl::Milliseconds(200)})->verdict,
            Verdict::kProven);
}

// A Gaussian problem, with or without weights and non-negativity.
class RandomSolution : public testing::TestWithParam<std::tuple<bool, bool>> {
 protected:
  static constexpr Index kRows = 4;
  static constexpr Index kColumns = 7;

  void Draw(int seed) {
    a = SmallMatrix::Gaussian(kRows, kColumns, seed);
    x = Spikes({kColumns, Field::kReal}, 1 + seed % 3, seed);
    for (double& value : x) value = nonnegative ? std::abs(value) : value;
    y = a.Times(x);
    RandomStream random(seed, RandomUse::kSearch);
    weights.resize(std::get<0>(GetParam()) ? kColumns : 0);
    for (double& weight : weights) weight = std::exp(3 * random.Uniform());
  }

  SolutionReport Examine(const Vector& v, double epsilon = 0, double lambda = 0) const {
    return Certify(a, {v, y, epsilon, lambda, {}, weights, nonnegative});
  }

  const bool nonnegative = std::get<1>(GetParam());
  SmallMatrix a;
  Vector x, y, weights;
};

TEST_P(RandomSolution, IsProvedExactlyWhenItIsTheBestVertex) {
  int refuted = 0;
  for (int seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    Draw(seed);
    const Vector best = LeastL1(a, y, weights, nonnegative);
    const SolutionReport proof = Examine(best);
    ASSERT_EQ(proof.verdict, Verdict::kProven) << proof.reason;
    for (Index j = 0; j < kColumns; ++j) {
      const double u = InnerProduct(a.Column(j), proof.certificate.value_or(DualCertificate()).h) /
                       (weights.empty() ? 1 : weights[j]);
      if (proof.coefficients[j] == 0) {
        EXPECT_LT(nonnegative ? u : std::abs(u), 1);
      } else {
        EXPECT_NEAR(u, std::copysign(1, best[j]), 1e-8);
      }
    }
    if (RelativeError(best, x) < 1e-9) continue;
    ++refuted;
    const SolutionReport report = Examine(x);
    ASSERT_EQ(report.verdict, Verdict::kRefuted) << report.reason;
    EXPECT_THAT(a.Times(report.rival), Pointwise(DoubleNear(1e-10), y));
    EXPECT_LT(WeightedL1(report.rival, weights), WeightedL1(x, weights));
    EXPECT_TRUE(!nonnegative || std::ranges::min(report.rival) >= 0);
  }
  EXPECT_GE(refuted, 3);
}

TEST_P(RandomSolution, ANoisyFitIsProvedOnlyAtItsMinimiser) {
  constexpr double kLambda = 0.02;
  for (int seed = 0; seed < 10; ++seed) {
    SCOPED_TRACE(seed);
    Draw(seed);
    AddNoise(y, 0.1, seed);
    const Vector best = LassoMinimiser(a, y, kLambda, weights, nonnegative);
    const Vector other = LassoMinimiser(a, y, 3 * kLambda, weights, nonnegative);
    const double radius = Length(a.Residual(best, y));
    EXPECT_EQ(Examine(best, 0, kLambda).verdict, Verdict::kProven);
    EXPECT_EQ(Examine(best, radius).verdict, Verdict::kProven);
    EXPECT_EQ(Examine(other, 0, kLambda).verdict, Verdict::kRefuted);
    EXPECT_EQ(Examine(other, radius).verdict, Verdict::kRefuted);
  }
}

// The same problem in other units may be undecided, but never gets the opposite verdict.
TEST_P(RandomSolution, UnitsOfRowsAndColumnsNeverReverseAVerdict) {
  int decided = 0;
  for (int seed = 0; seed < 120; ++seed) {
    SCOPED_TRACE(seed);
    Draw(seed);
    const bool optimal = RelativeError(LeastL1(a, y, weights, nonnegative), x) < 1e-9;
    RandomStream random(seed, RandomUse::kNoise);
    const auto unit = [&] { return std::pow(10, (seed % 20) * (random.Uniform() - 0.5)); };
    for (Index i = 0; i < kRows; ++i) {
      const double factor = seed % 3 == 0 && !weights.empty() ? 1 : unit();
      for (Index j = 0; j < kColumns; ++j) a.entries[i * kColumns + j] *= factor;
    }
    for (Index j = 0; j < std::ssize(weights); ++j) {
      const double factor = unit();
      for (Index i = 0; i < kRows; ++i) a.entries[i * kColumns + j] *= factor;
      weights[j] *= factor;
      x[j] /= factor;
    }
    y = a.Times(x);
    const SolutionReport report = Examine(x);
    EXPECT_NE(report.verdict, optimal ? Verdict::kRefuted : Verdict::kProven) << report.reason;
    decided += report.verdict == Verdict::kUndecided ? 0 : 1;
  }
  EXPECT_GE(decided, 60);
}

INSTANTIATE_TEST_SUITE_P(WeightsAndSigns, RandomSolution,
                         testing::Combine(testing::Bool(), testing::Bool()));

}  // namespace
}  // namespace lacuna::test
