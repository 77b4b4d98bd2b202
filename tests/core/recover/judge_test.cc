// The judge is handed right and wrong pairs.

#include "core/recover/proof/judge.h"

#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <utility>

#include "core/functions/group_norm.h"
#include "core/operators/algebra/axes.h"
#include "core/operators/sparsity/differences.h"
#include "core/recover/proof/l1_problem.h"
#include "tests/core/recover/problems.h"

namespace lacuna::test {
namespace {

// A judge of one small problem.
class Trial {
 public:
  Trial(Index rows, const Vector& matrix, Vector y, Misfit misfit = {}) : y_(std::move(y)) {
    const Model model = Build(MatrixSpec(rows, matrix));
    problem = {
        .op = model.dictionary, .y = y_, .misfit = misfit, .terms = model.terms, .tolerance = 1e-6};
  }

  void UseTotalVariation() {
    const Shape shape = {problem.unknowns()};
    problem.terms = {
        {MakeDifferences(shape, {0}, false, Field::kReal), MakeGroupNorm(shape[0], 1)}};
    problem.blind = ConstantsAlong(shape, {0}, Field::kReal);
  }

  Judgement Submit(std::vector<Iterate> iterates) {
    const FreeDirections free(problem, 1, monitor_, workspace_);
    Judge judge(problem, free, monitor_, workspace_);
    for (Iterate& iterate : iterates) judge.Submit(std::move(iterate), "test");
    return judge.Take();
  }

  bool Accepts(Iterate iterate) {
    return Submit({std::move(iterate)}).report.termination == Termination::kConverged;
  }

  bool CallsInfeasible(Iterate iterate) {
    const FreeDirections free(problem, 1, monitor_, workspace_);
    const FreeDirections all(LeastSquaresOf(problem), 1, monitor_, workspace_);
    return Judge(problem, free, monitor_, workspace_)
        .SubmitInfeasibility(std::move(iterate), all, "test");
  }

  Problem problem;

 private:
  Vector y_;
  Monitor monitor_ = Monitor::Unlimited();
  Workspace workspace_;
};

// x0 + 2 x1 = 1 is met most cheaply by (0, 0.5).
TEST(Judge, AcceptsOnlyTheOptimalPair) {
  Trial trial(1, {1, 2}, {1});
  EXPECT_TRUE(trial.Accepts({{0, 0.5}, {0.5}}));
  EXPECT_TRUE(trial.Accepts({{0, 0.5}, {70}}));  // Only the direction of the dual matters.
  EXPECT_FALSE(trial.Accepts({{1, 0}, {1}}));    // Its h would close the gap, but is not feasible.
  EXPECT_FALSE(trial.Accepts({{0, 0.5}, {-0.5}}));
  EXPECT_FALSE(trial.Accepts({{0, 0.5}}));
  EXPECT_FALSE(
      trial.Accepts({{0.5, 0}, {0.5}}));  // It has the optimal objective, but does not fit.
  EXPECT_FALSE(trial.Accepts({{0, 0}, {0}}));
  EXPECT_FALSE(trial.Accepts({{0, 0.5}, {NAN}}));
}

TEST(Judge, KeepsTheBestOfEachSideAndIgnoresWhatIsNotANumber) {
  Trial trial(2, {1, 0, 0, 1}, {1, 0.1}, {.lambda = 0.5});
  const Judgement kept = trial.Submit({{{0.4, 0}, {0, 1}}, {{9, 9}, {1, 0}}, {{NAN, 0}, {1, 0.2}}});
  EXPECT_EQ(kept.report.termination, Termination::kStalled);
  EXPECT_EQ(kept.iterate.x, (Buffer<double>{0.4, 0}));
  EXPECT_NEAR(kept.report.lower_bound, 0.75, 1e-12);
  // The right x and the right h need not come together.
  EXPECT_EQ(trial.Submit({{{0.5, 0}}, {{9, 9}, {1, 0.2}}}).report.termination,
            Termination::kConverged);
}

TEST(Judge, HoldsAnAnswerToItsRadius) {
  Trial trial(1, {1}, {1}, {.epsilon = 0.25});
  EXPECT_TRUE(trial.Accepts({{0.75}, {1}}));
  EXPECT_FALSE(trial.Accepts({{0.7499}, {1}}));
  EXPECT_FALSE(trial.Accepts({{0.7501}, {1}}));
}

TEST(Judge, ClipsToTheBoundsAndChargesForTheirMultiplier) {
  Trial trial(1, {1, 2}, {1});
  trial.problem.bounds = std::make_shared<Bounds>(Buffer<double>{0.0}, Buffer<double>{0.4});
  EXPECT_TRUE(trial.Accepts({{0.2, 0.4}, {1}}));
  EXPECT_FALSE(trial.Accepts({{0, 0.5}, {0.5}}));
  // A multiplier that hides the whole of A* h must not prove more than the optimum, 0.6.
  EXPECT_LE(
      trial.Submit({{{0.4, 0.3}, {100}, {.p = {{0, 0}}, .s = {100, 200}}}}).report.lower_bound,
      0.6);
  trial.problem.bounds = Nonnegativity();
  EXPECT_LE(trial.Submit({{{1, 0}, {100}, {.p = {{0, 0}}, .s = {100, 200}}}}).report.lower_bound,
            0.5);
}

TEST(Judge, RepairsAnAnalysisDualAndDoesNotTakeItsWord) {
  Trial trial(2, {1, 0, 0, 0, 0, 1}, {0, 1});
  trial.UseTotalVariation();
  EXPECT_TRUE(trial.Accepts({{0, 0.3, 1}, {-1, 1}}));
  EXPECT_FALSE(trial.Accepts({{0, 2, 1}, {-3, 3}, {.p = {{1, 1, 0}}}}));
  // This h would prove 3 if the constant were not free.
  EXPECT_LE(trial.Submit({{{0, 2, 1}, {0, 3}, {.p = {{0, 0, 0}}}}}).report.lower_bound, 1);
}

TEST(Judge, IsNotFooledByALargeOffset) {
  Trial trial(2, {1, 0, 0, 0, 0, 1}, {1e8, 1e8 + 1});
  trial.UseTotalVariation();
  EXPECT_FALSE(trial.Accepts({{1e8, 1e8, 1e8}, {-1, 1}}));
  EXPECT_TRUE(trial.Accepts({{1e8, 1e8, 1e8 + 1}, {-1, 1}}));
}

TEST(Judge, IsNotFooledByASmallResidualOfAnIllConditionedFit) {
  Trial trial(2, {1, 0, 0, 1e-8}, {1, 1e-8});
  EXPECT_FALSE(trial.Accepts({{1, 0}, {1, 0}}));
  EXPECT_TRUE(trial.Accepts({{1, 1}, {1, 1e8}}));
}

TEST(Judge, CallsAProblemInfeasibleOnlyOnProof) {
  EXPECT_TRUE(Trial(2, {1, 1}, {1, -1}).CallsInfeasible({{0}, {1, -1}}));
  EXPECT_FALSE(Trial(2, {1, 1}, {1, 1}).CallsInfeasible({{0}, {1, 0.5}}));
  EXPECT_FALSE(Trial(2, {1, 1}, {1, -1}, {.epsilon = 1.5}).CallsInfeasible({{0}, {1, -1}}));
  EXPECT_FALSE(Trial(2, {1, 0, 0, 1e-14}, {1, 1}).CallsInfeasible({{1, 0}, {0, 1}}));
  Trial negative(1, {1}, {-1});
  EXPECT_FALSE(negative.CallsInfeasible({{0}, {-1}}));
  negative.problem.bounds = Nonnegativity();
  EXPECT_TRUE(negative.CallsInfeasible({{0}, {-1}}));
}

}  // namespace

}  // namespace lacuna::test
