// Every convex function passes the same checks.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "core/functions/bounds.h"
#include "core/functions/group_norm.h"
#include "core/functions/labelled_norm.h"
#include "core/functions/misfit.h"
#include "core/linalg/random.h"
#include "core/linalg/vectors.h"
#include "core/model/priors/prior.h"

namespace lacuna {
namespace {

using Vector = std::vector<double>;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Case {
  FunctionPtr function;
  Index reals;
};

std::vector<Case> AllFunctions() {
  std::vector<Case> cases;
  for (const Index width : {1, 2, 3, 4, 5, 6}) {
    cases.push_back({MakeGroupNorm(4, width), 4 * width});
    cases.push_back({MakeGroupNorm(4, width, SharedValues::Adopt({0.5, 3})), 4 * width});
    cases.push_back({MakeGroupNorm(4, width, SharedValues::Adopt({0.1, 0, 1, 7})), 4 * width});
  }
  for (const Index width : {1, 2})
    cases.push_back({MakeLabelledNorm(Vector{7, -1, 7, 2, 7, 2}, width), 6 * width});
  cases.push_back({std::make_shared<Bounds>(Buffer<double>{0.0}, Buffer<double>{kInfinity}), 9});
  cases.push_back({std::make_shared<Bounds>(Buffer<double>{-0.5}, Buffer<double>{0.25}), 9});
  cases.push_back({std::make_shared<Bounds>(Buffer<double>{-kInfinity, 1, 0.5, -kInfinity},
                                            Buffer<double>{-1, kInfinity, 0.5, kInfinity}),
                   4});
  for (const PriorFamily* family :
       {&kL1Prior, &kTotalVariationPrior, &kWaveletPrior, &kLowRankPrior}) {
    for (const Layout& signal :
         {Layout{{4, 6}, Field::kReal}, Layout{{5, 2, 2}, Field::kComplex}}) {
      const Term term = BuildPrior({family}, signal).term;
      cases.push_back({term.function, term.reals(signal.space().reals())});
    }
  }
  return cases;
}

Vector Normal(Index reals, RandomStream& random) {
  Vector v(reals);
  random.FillNormal(v, std::exp(random.Normal()));
  return v;
}

Vector ProxOf(const ConvexFunction& f, double step, Vector v) {
  f.Prox(step, v, v, 0);
  return v;
}

Vector ProxOfConjugate(const ConvexFunction& f, double step, Vector p) {
  f.ProxConjugate(step, p, 0);
  return p;
}

// Calls check(f, a random vector, a random step, the stream) many times for every function.
template <typename Check>
void ForAll(const Check& check) {
  const std::vector<Case> cases = AllFunctions();
  for (Index number = 0; number < std::ssize(cases); ++number) {
    SCOPED_TRACE(number);
    RandomStream random(number, RandomUse::kSignal);
    for (int trial = 0; trial < 20; ++trial)
      check(*cases[number].function, Normal(cases[number].reals, random), std::exp(random.Normal()),
            random);
  }
}

TEST(FunctionSuite, MoreausIdentityHolds) {
  ForAll([](const ConvexFunction& f, const Vector& v, double step, RandomStream&) {
    Vector scaled = v;
    SetScaled(1 / step, v, scaled);
    Vector rest = ProxOf(f, step, v);
    AddScaled(step, ProxOfConjugate(f, 1 / step, scaled), rest);
    AddScaled(-1, v, rest);
    EXPECT_LE(Norm(rest), 1e-12 * (Norm(v) + step));
  });
}

TEST(FunctionSuite, FenchelsInequalityHolds) {
  ForAll([](const ConvexFunction& f, const Vector& v, double step, RandomStream& random) {
    const Vector x = ProxOf(f, step, v);
    const Vector p = ProxOfConjugate(f, step, Normal(std::ssize(v), random));
    EXPECT_LE(f.Gauge(p, 0), 1 + 1e-12);
    EXPECT_GE(f.Value(x, 0) + f.Conjugate(p, 0), Dot(x, p) - 1e-12 * Norm(x) * Norm(p));
  });
}

// That makes the map the minimiser, given the inequality.
TEST(FunctionSuite, FenchelsInequalityIsTightAtTheProximalPair) {
  ForAll([](const ConvexFunction& f, const Vector& v, double /*step*/, RandomStream&) {
    const Vector x = ProxOf(f, 1, v);
    const Vector p = ProxOfConjugate(f, 1, v);
    EXPECT_NEAR(f.Value(x, 0) + f.Conjugate(p, 0), Dot(x, p), 1e-11 * (1 + Dot(v, v)));
  });
}

TEST(FunctionSuite, FloatAndPiecesAgreeWithTheWhole) {
  ForAll([](const ConvexFunction& f, const Vector& v, double step, RandomStream&) {
    const Vector whole = ProxOf(f, step, v);
    std::vector<float> rough(v.begin(), v.end());
    double value = 0;
    for (Index first = 0; first < std::ssize(v); first += f.block()) {
      const std::span<float> piece = std::span(rough).subspan(first, f.block());
      f.Prox(step, piece, piece, first);
      value += f.Value(piece, first);
    }
    for (Index i = 0; i < std::ssize(v); ++i) EXPECT_NEAR(rough[i], whole[i], 1e-5 * Norm(v));
    EXPECT_NEAR(value, f.Value(whole, 0), 1e-4 * Norm(v));
  });
}

TEST(GroupNorm, IsRightWhereSquaresWouldOverflow) {
  const FunctionPtr norm = MakeGroupNorm(1, 2);
  for (const double scale : {1e-200, 1e200}) {
    EXPECT_DOUBLE_EQ(norm->Value(Vector{3 * scale, 4 * scale}, 0), 5 * scale);
    EXPECT_DOUBLE_EQ(norm->Gauge(Vector{3 * scale, 4 * scale}, 0), 5 * scale);
  }
  EXPECT_TRUE(std::isnan(norm->Gauge(Vector{1, NAN}, 0)));
}

// The fits are functions of a norm, so one dimension shows it all.
TEST(FunctionSuite, TheFitsMeetMoreauAndFenchelToo) {
  for (const Misfit misfit : {Misfit{}, Misfit{.epsilon = 0.7}, Misfit{.lambda = 0.3}}) {
    for (const double v : {0.0, 0.2, 5.0}) {
      const double r = misfit.penalised() ? v * misfit.lambda / (1 + misfit.lambda)
                                          : std::min(v, misfit.epsilon);
      const double h = v * misfit.DualShrinkage(1, v);
      EXPECT_NEAR(r + h, v, 1e-15);
      EXPECT_NEAR(misfit.Cost(r) + misfit.Conjugate(h), r * h, 1e-14);
      EXPECT_GE(misfit.Cost(r) + misfit.Conjugate(h + 1), r * (h + 1) - 1e-14);
    }
  }
}

}  // namespace

}  // namespace lacuna
