// Values that are fixed for good, and the refusal of bad input.

#include "core/model/model.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <span>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include "core/linalg/random.h"
#include "core/linalg/vectors.h"
#include "core/model/measure.h"
#include "core/operators/sparsity/daubechies.h"
#include "core/operators/sparsity/wavelet.h"
#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pointwise;
using Vector = std::vector<double>;

ModelSpec Spec(Shape shape, OperatorSpec sensing, BasisSpec basis = {}) {
  return {std::move(shape), std::move(sensing), std::move(basis)};
}

SampledTransform Listed(TransformKind kind, std::vector<Index> rows) {
  return {kind, std::move(rows)};
}

absl::StatusOr<Buffer<double>> Measured(const ModelSpec& spec, const Vector& input,
                                        const MeasureOptions& options = {}) {
  Workspace workspace;
  const absl::StatusOr<Model> model = MakeModel(spec, workspace);
  if (!model.ok()) return model.status();
  return Measure(*model, input, options, workspace);
}

std::string Refusal(const ModelSpec& spec, const Vector& input = {},
                    const MeasureOptions& options = {}) {
  const absl::Status status = Measured(spec, input, options).status();
  EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument);
  return std::string(status.message());
}

auto Near(const Vector& expected, double tolerance = 1e-14) {
  return Pointwise(DoubleNear(tolerance), expected);
}

// The expected values in the Seeded tests come from NumPy's Philox and the documented recipe.
TEST(Seeded, WordsAreThoseOfPhilox) {
  RandomStream random(0, RandomUse::kMatrix);
  for (const auto word : {0x16554d9eca36314cULL, 0xdb20fe9d672d0fdcULL, 0xd7e772cee186176bULL,
                          0x7e68b68aec7ba23bULL, 0x02f4ba6408e4d89bULL}) {
    EXPECT_EQ(random.Word(), word);
  }
}

TEST(Seeded, MatricesNeverChange) {
  const double s = std::sqrt(0.5);
  EXPECT_THAT(*Measured(Spec({3}, RandomMatrix{RandomKind::kGaussian, 2, 7}), {0, 0, 1}),
              Near({s * 2.077974840661349, s * 0.1610955979274619}));
  EXPECT_THAT(
      *Measured(Spec({2}, RandomMatrix{RandomKind::kComplexGaussian, 2, 7}), {0, 2}),
      Near({2.077974840661349, 1.5360642116966974, 0.1610955979274619, -0.7193271831543354}));
  EXPECT_THAT(*Measured(Spec({3}, RandomMatrix{RandomKind::kRademacher, 2, 7}), {1, 2, 4}),
              Near({-7 * s, 7 * s}));
}

TEST(Seeded, RowsNeverChange) {
  Workspace workspace;
  const auto model =
      MakeModel(Spec({10, 10}, SampledTransform{TransformKind::kDct, SeededRows{6, 7}}), workspace);
  EXPECT_THAT(std::get<0>(std::get<SampledTransform>(model->spec.sensing).rows),
              ElementsAre(6, 36, 44, 45, 55, 87));
}

TEST(Seeded, NoiseNeverChanges) {
  const MeasureOptions noisy{.noise_sigma = 2, .noise_seed = 7, .noise_stream = 3};
  const Vector normal = {-0.3104072041964455, -1.3832330112134783};
  EXPECT_THAT(*Measured(Spec({2}, Listed(TransformKind::kSample, {0, 1})), {1, 0}, noisy),
              Near({1 + 2 * normal[0], 2 * normal[1]}));
  EXPECT_THAT(*Measured(Spec({1}, Listed(TransformKind::kFourier, {0})), {0}, noisy),
              Near({std::sqrt(2) * normal[0], std::sqrt(2) * normal[1]}));
}

TEST(Seeded, EveryRowIsEquallyLikely) {
  Vector counts(10);
  for (int seed = 0; seed < 10'000; ++seed) {
    for (const Index row : RandomStream(seed, RandomUse::kRows).Distinct(3, 10)) ++counts[row];
  }
  EXPECT_THAT(counts, Near(Vector(10, 3000), 200));
}

TEST(Conventions, MeasurementsFollowTheOrderOfTheIndices) {
  const ModelSpec spec = Spec({8}, Listed(TransformKind::kSample, {5, 2, 7}));
  EXPECT_THAT(*Measured(spec, {0, 1, 2, 3, 4, 5, 6, 7}), ElementsAre(5, 2, 7));
  EXPECT_THAT(*Measured(spec, {5, 2, 7}, {.adjoint = true}), ElementsAre(0, 0, 2, 0, 0, 5, 0, 7));
}

TEST(Conventions, HadamardIsInSylvesterOrder) {
  const std::vector<std::string> table = {"++++++++", "+-+-+-+-", "++--++--", "+--++--+",
                                          "++++----", "+-+--+-+", "++----++", "+--+-++-"};
  for (Index row = 0; row < 8; ++row) {
    Vector signs;
    for (const char sign : table[row]) signs.push_back(sign == '+' ? 1 : -1);
    EXPECT_THAT(*Measured(Spec({8}, Listed(TransformKind::kHadamard, {row})), {std::sqrt(8)},
                          {.adjoint = true}),
                Near(signs));
  }
}

TEST(Conventions, WaveletsEqualPyWavelets) {
  Vector signal;
  for (int i = 0; i < 32; ++i) signal.push_back(i * i % 11);
  Vector coefficients(32);
  Workspace workspace;
  MakeWaveletTransform({4, 8}, Field::kReal, 2, 2)->Apply(signal, coefficients, workspace);
  EXPECT_THAT(coefficients, Near({16.772876587737,
                                  15.977123412263,
                                  0.676882938683,
                                  1.164623412263,
                                  0.465303983042,
                                  2.024519052838,
                                  -1.732050807569,
                                  1.498797632096,
                                  -0.315183746252,
                                  -1.874398816048,
                                  0.888300807569,
                                  -3.263300807569,
                                  0.559215069796,
                                  2.024519052838,
                                  -1.732050807569,
                                  -2.608253175473,
                                  6.166265877365,
                                  -3.542468245269,
                                  -5.830127018922,
                                  5.248797632096,
                                  0.419550807569,
                                  -3.756569860407,
                                  0.0,
                                  -2.4375,
                                  2.474278579257,
                                  2.921633369868,
                                  -2.830127018922,
                                  4.891746824527,
                                  4.069069860407,
                                  -3.756569860407,
                                  0.0,
                                  -2.037980947162},
                                 1e-11));
  EXPECT_EQ(DefaultWaveletLevels({512, 512}, 4), 6);
  EXPECT_EQ(DefaultWaveletLevels({660, 55}, 4), 2);
  EXPECT_EQ(DefaultWaveletLevels({1, 8}, 1), 3);
  EXPECT_EQ(DefaultWaveletLevels({1, 8}, 10), 1);
}

TEST(Conventions, FiltersAreOrthonormalWithVanishingMoments) {
  for (int order = 1; order <= kMaxDaubechiesOrder; ++order) {
    const std::span<const double> h = DaubechiesFilter(order);
    for (Index p = 0; p < order; ++p) {
      EXPECT_NEAR(Dot(h.first(h.size() - 2 * p), h.subspan(2 * p)), p == 0 ? 1 : 0, 5e-16);
      double moment = 0;
      for (int j = 0; j < 2 * order; ++j) {
        moment += (j % 2 == 0 ? h[j] : -h[j]) * std::pow(1 - 1.0 * j / order, p);
      }
      EXPECT_NEAR(moment, 0, 5e-16);
    }
  }
}

TEST(Validation, NamesTheFieldTheValueAndTheRule) {
  const SampledTransform first = Listed(TransformKind::kDct, {0});
  EXPECT_THAT(Refusal(Spec({}, first)), HasSubstr("shape has 0 axes"));
  EXPECT_THAT(Refusal(Spec({2, 2, 2, 2, 2, 2}, first)), HasSubstr("shape has 6 axes"));
  EXPECT_THAT(Refusal(Spec({4, 0}, first)), HasSubstr("shape is 4 x 0"));
  EXPECT_THAT(Refusal(Spec({1L << 32, 1L << 32}, first)), HasSubstr("at most 2^48"));
  EXPECT_THAT(Refusal(Spec({4}, RandomMatrix{})), HasSubstr("rows is 0"));
  EXPECT_THAT(Refusal(Spec({4}, SampledTransform{TransformKind::kDct, SeededRows{5, 0}})),
              HasSubstr("rows is 5, but must be from 1 to 4"));
  EXPECT_THAT(Refusal(Spec({4}, Listed(TransformKind::kDct, {}))), HasSubstr("indices is 0"));
  EXPECT_THAT(Refusal(Spec({4}, Listed(TransformKind::kDct, {1, -1}))),
              HasSubstr("indices[1] is -1"));
  EXPECT_THAT(Refusal(Spec({4}, Listed(TransformKind::kDct, {4}))), HasSubstr("--index-base 1"));
  EXPECT_THAT(Refusal(Spec({6}, Listed(TransformKind::kHadamard, {0}))), HasSubstr("power of two"));
  EXPECT_THAT(Refusal(Spec({4}, SampledTransform{TransformKind::kDct, SeededRows{1, 0}, true})),
              HasSubstr("centered"));
  EXPECT_THAT(Refusal(Spec({4}, first, {BasisKind::kDaubechies, 11, {}})),
              HasSubstr("order is 11"));
  EXPECT_THAT(Refusal(Spec({4}, first, {BasisKind::kDaubechies, 1, 3})), HasSubstr("levels is 3"));
  EXPECT_THAT(Refusal(Spec({4}, first, {BasisKind::kDct, 1, 1})), HasSubstr("only a wavelet"));
}

TEST(Validation, ChecksEveryNumber) {
  const SharedValues entries = SharedValues::Adopt({1, 2, 3, 4, 5, NAN});
  EXPECT_THAT(Refusal(Spec({3}, DenseMatrix{2, 3, Field::kReal, entries})),
              HasSubstr("matrix[1, 2] is NaN"));
  EXPECT_THAT(Refusal(Spec({3}, DenseMatrix{3, 3, Field::kReal, entries})), HasSubstr("6 entries"));
  EXPECT_THAT(Refusal(Spec({4}, DenseMatrix{2, 3, Field::kReal, entries})), HasSubstr("3 columns"));
  const ModelSpec spec = Spec({2, 2}, Listed(TransformKind::kDct, {0}));
  EXPECT_THAT(Refusal(spec, {1, 2, INFINITY, 4}), HasSubstr("signal[1, 0] is infinite"));
  EXPECT_THAT(Refusal(spec, {1, 2, 3}), HasSubstr("signal has 3 entries"));
  EXPECT_THAT(Refusal(spec, {1, 2}, {.adjoint = true}), HasSubstr("measurements has 2 entries"));
  EXPECT_THAT(Refusal(spec, {1, 2, 3, 4}, {.noise_sigma = -1}), HasSubstr("noise_sigma is -1"));
  EXPECT_THAT(Refusal(spec, Vector(4, 1e308)), HasSubstr("too large"));
}

TEST(Validation, CostsAHugeMatrixWithoutBuildingIt) {
  EXPECT_NEAR(OutlineModel(Spec({10'000'000}, RandomMatrix{.rows = 1'000'000}))->bytes, 1e14, 1e12);
  EXPECT_EQ(Measured(Spec({1L << 40}, RandomMatrix{.rows = 1L << 40}), {}).status().code(),
            absl::StatusCode::kResourceExhausted);
}

TEST(Validation, BuildingCanBeCancelled) {
  std::stop_source source;
  source.request_stop();
  Workspace workspace;
  const Cancellation cancellation(source.get_token());
  for (const RandomKind kind : {RandomKind::kGaussian, RandomKind::kSparse, RandomKind::kFast})
    EXPECT_THROW(MakeModel(Spec({1 << 16}, RandomMatrix{kind, 16}), workspace).IgnoreError(),
                 Cancelled);
}

}  // namespace
}  // namespace lacuna
