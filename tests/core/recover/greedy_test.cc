// The methods that look for few terms, against their textbook definitions and brute force.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/recover/greedy/growing_support.h"
#include "core/recover/greedy/methods.h"
#include "tests/core/recover/brute_force.h"

namespace lacuna::test {
namespace {

using ::testing::DoubleNear;
using ::testing::Pointwise;

Vector Noise(Index size, int seed) { return SmallMatrix::Gaussian(1, size, 1000 + seed).entries; }

// Column j is multiplied by a power of ten from -6 to 6.
SmallMatrix InManyUnits(SmallMatrix a) {
  for (Index i = 0; i < std::ssize(a.entries); ++i) {
    a.entries[i] *= std::pow(10, i % a.columns() * 5 % 13 - 6);
  }
  return a;
}

Vector TextbookPursuit(const SmallMatrix& a, const Vector& y, Index terms) {
  Entries support;
  Vector x(a.columns(), 0.0);
  while (std::ssize(support) < terms) {
    const Vector residual = a.Residual(x, y);
    Vector scores(a.columns());
    for (Index j = 0; j < a.columns(); ++j) {
      scores[j] = std::abs(InnerProduct(a.Column(j), residual)) / Length(a.Column(j));
    }
    support.push_back(std::ranges::max_element(scores) - scores.begin());
    x = FitOn(a, support, y);
  }
  return x;
}

TEST(Greedy, MatchingPursuitTakesTheTextbooksSteps) {
  for (int seed = 0; seed < 20; ++seed) {
    SCOPED_TRACE(seed);
    const SmallMatrix a = InManyUnits(SmallMatrix::Gaussian(12, 30, seed));
    const Vector y = Noise(12, seed);
    const Index terms = 1 + seed % 8;
    const Vector expected = TextbookPursuit(a, y, terms);
    const Recovery found =
        Solve(a.ToModel(), y, SparsityFit{terms, SparseMethod::kMatchingPursuit});
    EXPECT_EQ(SupportOf(found.coefficients), SupportOf(expected));
    EXPECT_LT(RelativeError(found.coefficients, expected), 1e-9);
    EXPECT_NEAR(found.report.residual_norm, Length(a.Residual(expected, y)), 1e-9);
  }
}

TEST(Greedy, TheExhaustiveSearchFindsTheBestSupport) {
  for (int seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    const SmallMatrix a = InManyUnits({6, CorrelatedEntries(6, 10, 0.9, seed)});
    const Vector y = Noise(6, seed);
    const Index terms = 1 + seed % 4;
    double least = INFINITY;
    for (const Entries& support : Subsets(10, terms)) {
      least = std::min(least, Length(a.Residual(FitOn(a, support, y), y)));
    }
    const Recovery found = Solve(a.ToModel(), y, SparsityFit{terms, SparseMethod::kExhaustive});
    EXPECT_EQ(std::ssize(SupportOf(found.coefficients)), terms);
    EXPECT_NEAR(Length(a.Residual(found.coefficients, y)), least, 1e-9);
  }
}

TEST(Greedy, TheExhaustiveSearchStopsAtTheSparsestExactFit) {
  const SmallMatrix a{6, CorrelatedEntries(6, 12, 0.99, 1)};
  const Vector x = Spikes({12, Field::kReal}, 3, 1);
  const Recovery found = Solve(a.ToModel(), a.Times(x), SparsityFit{0, SparseMethod::kExhaustive});
  EXPECT_EQ(SupportOf(found.coefficients), SupportOf(x));
}

class Pursuits : public testing::TestWithParam<SparseMethod> {};

TEST_P(Pursuits, RecoverFewSpikesFromRealAndComplexRows) {
  for (int seed = 0; seed < 6; ++seed) {
    SCOPED_TRACE(seed);
    const Model model =
        Build(seed % 2 == 0 ? GaussianSpec(60, 128, seed)
                            : TransformSpec(TransformKind::kFourier, {128}, 40, seed));
    const Vector x = Spikes(model.dictionary->domain(), 4, seed);
    const Recovery found = Solve(model, Times(*model.dictionary, x), SparsityFit{4, GetParam()});
    EXPECT_LT(RelativeError(found.coefficients, x), 1e-9);
    EXPECT_EQ(found.report.termination, Termination::kCompleted);
    EXPECT_FALSE(found.report.has_bound);
  }
}

TEST_P(Pursuits, EndWithLeastSquaresOnTheirSupportInAnyUnits) {
  for (int seed = 0; seed < 6; ++seed) {
    SCOPED_TRACE(seed);
    const SmallMatrix even = SmallMatrix::Gaussian(40, 60, seed);
    const SmallMatrix a = InManyUnits(even);
    const Vector x = Spikes({60, Field::kReal}, 3, seed);
    Vector y = even.Times(x);
    AddNoise(y, 0.01, seed);
    const Recovery found = Solve(a.ToModel(), y, SparsityFit{3, GetParam()});
    EXPECT_EQ(SupportOf(found.coefficients), SupportOf(x));
    EXPECT_THAT(a.Times(found.coefficients),
                Pointwise(DoubleNear(1e-8), a.Times(FitOn(a, SupportOf(x), y))));
  }
}

TEST_P(Pursuits, TakeOneOfTwoEqualColumnsAndNoZeroColumn) {
  const SmallMatrix a{3, {1, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0}};
  const Recovery found = Solve(a.ToModel(), {2, 1, 1}, SparsityFit{3, GetParam()});
  EXPECT_THAT(a.Times(found.coefficients), Pointwise(DoubleNear(1e-12), Vector{2, 1, 0}));
  EXPECT_EQ(found.coefficients[2], 0);
  EXPECT_NEAR(WeightedL1(found.coefficients), 3, 1e-12);
}

INSTANTIATE_TEST_SUITE_P(Greedy, Pursuits,
                         testing::Values(SparseMethod::kMatchingPursuit, SparseMethod::kCosamp,
                                         SparseMethod::kHardThresholding));

TEST(Greedy, PronyNeedsTwoSamplesForEachSpike) {
  for (int seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    const Index terms = 1 + seed % 4;
    Entries rows(2 * terms + seed / 4);  // From the fifth seed on, there are samples to spare.
    std::iota(rows.begin(), rows.end(), seed);
    ModelSpec spec = TransformSpec(TransformKind::kFourier, {61}, 1, 0);
    std::get<SampledTransform>(spec.sensing).rows = rows;
    const Model model = Build(spec);
    const Vector x = Spikes(model.dictionary->domain(), terms, seed);
    const Recovery found =
        Solve(model, Times(*model.dictionary, x), SparsityFit{terms, SparseMethod::kProny});
    EXPECT_LT(RelativeError(found.coefficients, x), 1e-7);
  }
}

TEST(Greedy, LargestEntriesGoByMagnitudeAndSkipZeros) {
  const Vector v = {3, -4, 0, 0, -4.5, 0, 1, 1};
  EXPECT_EQ(LargestEntries(v, 1, 2), (Entries{1, 4}));
  EXPECT_EQ(LargestEntries(v, 2, 1), (Entries{0}));
  EXPECT_EQ(LargestEntries(v, 2, 4), (Entries{0, 2, 3}));
}

TEST(Greedy, AGrowingSupportSolvesLeastSquaresAndSkipsDependentColumns) {
  SmallMatrix a = SmallMatrix::Gaussian(6, 5, 2);
  for (Index i = 0; i < a.rows; ++i) a.entries[i * 5 + 2] = a.at(i, 0) - 3 * a.at(i, 4);
  const Vector y = Noise(6, 2);
  const Vector expected = FitOn(a, {0, 1, 4}, y);
  const Model model = a.ToModel();
  for (const bool shared : {false, true}) {
    Workspace workspace;
    const UnitColumns columns(model.dictionary, shared, workspace);
    GrowingSupport support(columns, workspace);
    for (const Index j : {4, 0, 2, 1}) EXPECT_EQ(support.Add(j), j != 2);
    Vector values;
    support.Correlate(y, values);
    support.SolveGram(values);
    ASSERT_EQ(support.size(), 3);
    for (Index i = 0; i < support.size(); ++i) {
      const Index j = support.places()[i];
      EXPECT_NEAR(values[i] * columns.scales()[j], expected[j], 1e-10);
    }
  }
}

}  // namespace
}  // namespace lacuna::test
