#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <stop_token>
#include <string>
#include <tuple>
#include <vector>

#include "core/linalg/random.h"
#include "core/recover/recover.h"
#include "core/runtime/core_pool.h"
#include "tests/core/recover/problems.h"

namespace lacuna::test {
namespace {

using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pointwise;

void ExpectProved(const Model& model, const Vector& y, const Fit& fit, const Recovery& answer) {
  EXPECT_EQ(answer.report.termination, Termination::kConverged) << answer.report.method;
  EXPECT_LE(RecomputedGap(model, y, fit, answer), answer.report.tolerance);
}

TEST(Convex, SolvesTinyProblemsWithKnownAnswers) {
  const std::vector<std::tuple<Vector, Vector, Fit, Vector>> cases = {
      {{1}, {1}, PenalisedFit{0.2}, {0.8}},
      {{1}, {1}, PenalisedFit{1}, {0}},
      {{2}, {1}, RadiusFit{0.5}, {0.25}},
      {{2}, {1}, RadiusFit{1}, {0}},
      {{1, 2}, {0}, ExactFit{}, {0, 0}},
      {{1, 0, 2}, {4}, ExactFit{}, {0, 0, 2}},
      {{1, 0, 0, 1}, {1, 1}, ExactFit{}, {1, 1}},
      {{1, 0, 0, 1e-7}, {1, 1e-7}, ExactFit{}, {1, 1}},
      {{1, 0, 0, 1e-11}, {1, 1e-11}, ExactFit{}, {1, 1}},
      {{1e150, 0, 0, 1e150}, {1e-100, 2e-100}, ExactFit{}, {1e-250, 2e-250}},
  };
  for (const auto& [entries, y, fit, expected] : cases) {
    const Recovery answer = Solve(Build(MatrixSpec(std::ssize(y), entries)), y, fit);
    EXPECT_EQ(answer.report.termination, Termination::kConverged);
    EXPECT_THAT(answer.signal, Pointwise(DoubleNear(2e-6 * expected.back()), expected));
  }
}

TEST(Convex, NamesTheLeastResidualOfAnInfeasibleFit) {
  const Model model = Build(MatrixSpec(2, {1, 0, 1, 0}));
  for (const Fit& fit : {Fit(ExactFit{}), Fit(RadiusFit{0.7})}) {
    const Recovery answer = Solve(model, {1, 2}, fit);
    EXPECT_EQ(answer.report.termination, Termination::kInfeasible);
    EXPECT_THAT(answer.report.warnings, ElementsAre(HasSubstr("0.7071")));
    EXPECT_THAT(answer.signal, ElementsAre(DoubleNear(1.5, 1e-5), 0));
  }
}

TEST(Convex, FindsThatNoRealSignalHasTheseFourierSamples) {
  ModelSpec spec = TransformSpec(TransformKind::kFourier, {4096}, 3000, 1);
  spec.real_signal = true;
  const Model model = Build(spec);
  Vector y = Times(*model.sensing, Spikes(model.sensing->domain(), 50, 1));
  ExpectProved(model, y, ExactFit{}, Solve(model, y));
  AddNoise(y, 0.01, 1);
  EXPECT_EQ(Solve(model, y).report.termination, Termination::kInfeasible);
}

TEST(Convex, RecoversSpikesInFewPasses) {
  const std::vector<std::tuple<ModelSpec, Index, double>> cases = {
      {GaussianSpec(256, 1024, 1), 35, 80},
      {GaussianSpec(256, 1024, 2), 58, 300},
      {MatrixSpec(256, CorrelatedEntries(256, 1024, 0.9, 3)), 30, 250},
      {TransformSpec(TransformKind::kDct, {1 << 15}, 1 << 12, 4), 400, 100},
      {TransformSpec(TransformKind::kFourier, {90, 110}, 2000, 5), 250, 120},
  };
  for (const auto& [spec, spikes, passes] : cases) {
    const Model model = Build(spec);
    const Vector x = Spikes(model.sensing->domain(), spikes, 7);
    const Vector y = Times(*model.sensing, x);
    const Recovery answer = Solve(model, y);
    ExpectProved(model, y, ExactFit{}, answer);
    EXPECT_LT(RelativeError(answer.signal, x), 1e-5);
    EXPECT_EQ(answer.report.support_size, spikes);
    EXPECT_LT(answer.report.operator_passes, passes);
  }
}

TEST(Convex, FitsNoisyMeasurementsInFewPasses) {
  const Model model = Build(MatrixSpec(200, CorrelatedEntries(200, 3000, 0.5, 1)));
  Vector y = Times(*model.sensing, Spikes(model.sensing->domain(), 15, 2));
  const double noise = AddNoise(y, 0.02, 3);
  for (const Fit& fit : {Fit(RadiusFit{noise}), Fit(PenalisedFit{10})}) {
    const Recovery answer = Solve(model, y, fit);
    ExpectProved(model, y, fit, answer);
    EXPECT_LT(answer.report.operator_passes, 100);
  }
}

TEST(Convex, ConvergesOnAwkwardMatrices) {
  for (int seed = 0; seed < 300; ++seed) {
    SCOPED_TRACE(seed);
    RandomStream random(seed, RandomUse::kSearch);
    const Index rows = 1 + random.Below(30);
    const Index columns = 1 + random.Below(60);
    Vector entries = CorrelatedEntries(rows, columns, seed % 4 == 0 ? 0.9999 : 0, seed);
    for (Index i = 0; i < std::ssize(entries); ++i) {
      if (seed % 4 == 1) entries[i] *= std::pow(10.0, static_cast<double>(i % columns % 7));
      if (seed % 4 == 2) entries[i] = entries[i % (columns * (1 + rows / 2))];  // Repeated rows.
    }
    const Model model = Build(MatrixSpec(rows, entries));
    Vector y =
        Times(*model.sensing, Spikes(model.sensing->domain(), 1 + random.Below(columns), seed));
    const double level = std::pow(10.0, -1 - 6 * random.Uniform());
    Fit fit = ExactFit{};
    if (seed % 3 == 1) fit = RadiusFit{1.1 * AddNoise(y, level, seed)};
    if (seed % 3 == 2) fit = PenalisedFit{AddNoise(y, std::sqrt(level), seed)};
    ExpectProved(model, y, fit, Solve(model, y, fit));
  }
}

TEST(Convex, AcceptsMeasurementsRoundedToFloat) {
  const Model model = Build(GaussianSpec(200, 600, 1));
  Vector y = Times(*model.sensing, Spikes(model.sensing->domain(), 20, 1));
  for (double& value : y) value = static_cast<float>(value);
  const Recovery answer = Solve(model, y);
  ExpectProved(model, y, ExactFit{}, answer);
  EXPECT_EQ(answer.report.support_size, 20);
}

TEST(Convex, ProvesATightToleranceAndPastThePhaseTransition) {
  for (const Index spikes : {20, 200}) {
    const Model model = Build(TransformSpec(TransformKind::kDct, {512}, 128, 1));
    const Vector y = Times(*model.sensing, Spikes(model.sensing->domain(), spikes, 1));
    ExpectProved(model, y, ExactFit{}, Solve(model, y, ExactFit{}, {.tolerance = 1e-10}));
  }
}

TEST(Convex, ReportsTheTrueGapOfAStoppedSolve) {
  const Model model = Build(GaussianSpec(100, 400, 1));
  const Vector y = Times(*model.sensing, Spikes(model.sensing->domain(), 15, 1));
  for (const Fit& fit : {Fit(ExactFit{}), Fit(RadiusFit{0.01}), Fit(PenalisedFit{0.01})}) {
    const Recovery answer = Solve(model, y, fit, {.max_iterations = 3});
    EXPECT_EQ(answer.report.termination, Termination::kIterationLimit);
    EXPECT_EQ(answer.report.iterations, 3);
    EXPECT_NEAR(answer.report.relative_gap, RecomputedGap(model, y, fit, answer), 1e-9);
  }
  const Recovery timed = Solve(model, y, ExactFit{}, {.time_limit = absl::Nanoseconds(1)});
  EXPECT_EQ(timed.report.termination, Termination::kTimeLimit);
}

TEST(Convex, StopsAtTheIterationWhereItIsCancelled) {
  const Model model = Build(GaussianSpec(20, 60, 1));
  const Vector y = Times(*model.sensing, Spikes(model.sensing->domain(), 30, 1));
  const int iterations = Solve(model, y).report.iterations;
  for (const int last : {1, iterations / 2, iterations - 1}) {
    std::stop_source source;
    int seen = 0;
    const RecoverControl control{.stop = source.get_token(),
                                 .observer =
                                     [&](const Progress& progress) {
                                       seen = progress.iteration;
                                       EXPECT_EQ(progress.preview().size(), 60U);
                                       if (seen == last) source.request_stop();
                                     },
                                 .progress_interval = absl::ZeroDuration(),
                                 .earlier_answer = nullptr};
    Workspace workspace;
    EXPECT_EQ(Recover(model, y, ExactFit{}, {}, control, workspace).status().code(),
              absl::StatusCode::kCancelled);
    EXPECT_EQ(seen, last);
  }
}

TEST(Convex, GivesTheSameBitsOnAnyNumberOfCores) {
  const Model model = Build(GaussianSpec(400, 2000, 1));
  Vector y = Times(*model.sensing, Spikes(model.sensing->domain(), 40, 1));
  const Fit fit = RadiusFit{AddNoise(y, 0.01, 1)};
  CorePool pool(3);
  Workspace workspace(pool);
  EXPECT_EQ(Recover(model, y, fit, {}, {}, workspace).value().signal, Solve(model, y, fit).signal);
}

TEST(Convex, RefusesBadInputByName) {
  const Model model = Build(MatrixSpec(2, {1, 0, 0, 1}));
  const auto refusal = [&](const Vector& y, const Fit& fit, const RecoverOptions& options = {}) {
    Workspace workspace;
    return std::string(Recover(model, y, fit, options, {}, workspace).status().message());
  };
  EXPECT_THAT(refusal({1}, ExactFit{}), HasSubstr("has 1 entries, but the operator has 2 rows"));
  EXPECT_THAT(refusal({1, NAN}, ExactFit{}), HasSubstr("measurements[1]"));
  EXPECT_THAT(refusal({1, 1}, RadiusFit{-1}), HasSubstr("epsilon is -1"));
  EXPECT_THAT(refusal({1, 1}, PenalisedFit{-1}), HasSubstr("lambda is -1"));
  EXPECT_THAT(refusal({1, 1}, CrossValidatedFit{}), HasSubstr("at least 5 measurements"));
  EXPECT_THAT(refusal({1, 1}, ExactFit{}, {.tolerance = NAN}), HasSubstr("tolerance is nan"));
  EXPECT_THAT(refusal({1, 1}, ExactFit{}, {.side = {.weights = SharedValues::Adopt({1, -1})}}),
              HasSubstr("weights[1] is -1"));
}

TEST(Convex, AnswersZeroWhenTheMatrixIsZero) {
  const Model model = Build(MatrixSpec(2, {0, 0, 0, 0}));
  EXPECT_EQ(Solve(model, {1, 1}).report.termination, Termination::kInfeasible);
  const Recovery answer = Solve(model, {1, 1}, PenalisedFit{1});
  EXPECT_EQ(answer.report.termination, Termination::kConverged);
  EXPECT_THAT(answer.signal, Each(0));
}

}  // namespace
}  // namespace lacuna::test
