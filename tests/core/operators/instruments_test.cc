// The instruments pass the shared checks, and agree with dense matrices written from their
// formulas.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <numbers>
#include <string>
#include <vector>

#include "core/linalg/validation.h"
#include "core/linalg/vectors.h"
#include "core/operators/algebra/modulation.h"
#include "core/operators/instruments/convolution.h"
#include "core/operators/instruments/nonuniform_fft.h"
#include "core/operators/instruments/radon.h"
#include "tests/core/operators/suite.h"

namespace lacuna::test {
namespace {

using std::numbers::pi;
using Complex = std::complex<double>;
using Entry = std::function<Complex(Index row, Index column)>;

// A large twin is compared in a spread of its rows, with about this many entries.
constexpr Index kMostTwinEntries = 200'000;

void CheckAgainstTwin(const LinearOperator& op, const Entry& entry, double tolerance) {
  CheckOperator(op);
  Workspace workspace;
  const Vector x = RandomVector(op.domain().reals());
  const Vector image = Product(op, x, false, workspace);
  const ComplexVector signal = AsComplex(x, op.domain().field);
  const ComplexVector y = AsComplex(image, op.range().field);
  const double typical = std::max(1.0, Norm(image) / std::sqrt(op.range().size));
  const Index step = 1 + op.range().size * op.domain().size / kMostTwinEntries;
  for (Index row = op.range().size - 1; row >= 0; row -= step) {
    Complex sum = 0;
    for (Index j = 0; j < op.domain().size; ++j) sum += entry(row, j) * signal[j];
    ASSERT_LE(std::abs(y[row] - sum), tolerance * typical) << "row " << row;
  }
  EXPECT_LE(Norm(image), op.traits().norm_bound.value() * Norm(x));

  // The float products may be inexact, but must be each other's adjoints.
  const Vector forward = Product<float>(op, x, false, workspace);
  const Vector back = Product<float>(op, image, true, workspace);
  EXPECT_NEAR(Dot(forward, image), Dot(x, back), 1e-5 * Norm(x) * Norm(back));
}

// What the power method finds, which is never above the norm.
double EstimateNorm(const LinearOperator& op) {
  constexpr int kSteps = 50;
  Workspace workspace;
  Vector v = RandomVector(op.domain().reals());
  for (int step = 0; step < kSteps; ++step) {
    SetScaled(1 / Norm(v), v, v);
    v = Product(op, Product(op, v, false, workspace), true, workspace);
  }
  return std::sqrt(Norm(v));
}

void CheckNonuniformFft(const Shape& shape, const Vector& trajectory) {
  SCOPED_TRACE(ShapeText(shape) + ", " + std::to_string(trajectory.size()) + " coordinates");
  Workspace workspace;
  const Index axes = std::ssize(shape);
  const auto entry = [&](Index row, Index column) {
    double turns = 0;
    for (Index a = axes - 1; a >= 0; column /= shape[a--]) {
      const Index centred = column % shape[a] - shape[a] / 2;
      turns += std::fmod(trajectory[row * axes + a], shape[a]) * centred / shape[a];
    }
    return std::polar(1 / std::sqrt(EntryCount(shape)), -2 * pi * turns);
  };
  CheckAgainstTwin(*MakeNonuniformFft(shape, trajectory, workspace), entry, 1e-9);
}

Vector RandomTrajectory(const Shape& shape, Index samples, double spread) {
  Vector trajectory = RandomVector(samples * std::ssize(shape));
  for (Index i = 0; i < std::ssize(trajectory); ++i)
    trajectory[i] *= spread * shape[i % shape.size()];
  return trajectory;
}

TEST(NonuniformFft, MatchesItsDefinition) {
  const std::vector<Shape> shapes = {{1},       {2},       {7},       {64},        {9001},
                                     {1, 1},    {1, 8},    {7, 1},    {5, 6},      {64, 48},
                                     {2, 2500}, {3, 4, 5}, {4, 1, 9}, {16, 20, 17}};
  for (const Shape& shape : shapes) {
    // Few samples get the wide float kernel and many the narrow one. Some wrap round, and those
    // that stay near the centre use only part of the grid.
    for (const Index samples : {1, 40, 5000}) {
      for (const double spread : {0.02, 1.0})
        CheckNonuniformFft(shape, RandomTrajectory(shape, samples, spread));
    }
  }
}

TEST(NonuniformFft, TakesWholeEdgeAndHugeFrequencies) {
  CheckNonuniformFft({8, 5}, {0, 0, 4, 2.5, -4, -2.5, 1, -2, 0.25, 0.25, 8, 5, 1e300, -1e18, 0, 0});
}

TEST(NonuniformFft, TakesCoilMapsOnAnyNumberOfCores) {
  constexpr Index kCoils = 5;
  const Shape shape = {33, 31};
  const Index size = EntryCount(shape);
  Workspace workspace;
  const OperatorPtr op = MakeNonuniformFft(shape, RandomTrajectory(shape, 30, 0.3), workspace);
  const Vector maps = RandomVector(2 * kCoils * size);
  const ComplexVector factors = AsComplex(maps, Field::kComplex);
  const Buffer<double> columns = AllColumns(*op, workspace);
  const auto entry = [&](Index row, Index column) {
    const double* value = &columns[2 * column * op->range().reals() + 2 * (row % op->range().size)];
    return Complex(value[0], value[1]) * factors[row / op->range().size * size + column];
  };
  CheckAgainstTwin(*Modulate(op, maps, Field::kComplex), entry, 1e-12);
}

TEST(NonuniformFft, BoundsItsNormWithinASmallFactor) {
  Workspace workspace;
  for (const double spread : {0.0, 0.02, 0.2, 1.0}) {
    const OperatorPtr op =
        MakeNonuniformFft({24, 20}, RandomTrajectory({24, 20}, 900, spread), workspace);
    const double norm = EstimateNorm(*op);
    EXPECT_GE(op->traits().norm_bound.value(), norm);
    EXPECT_LE(op->traits().norm_bound.value(), 4 * norm);
  }
}

TEST(NonuniformFft, CostsALargeScanAtUnderAGigabyte) {
  const double bytes = NonuniformFftBytes({128, 128, 128}, 3'000'000);
  EXPECT_GT(bytes, 16.0 * 256 * 256 * 256);
  EXPECT_LT(bytes, 1e9);
}

void CheckRadon(Index height, Index width, Index bins, double center, Field field) {
  SCOPED_TRACE(ShapeText({height, width, bins}) + ", centre " + std::to_string(center));
  const Vector angles = {0, pi / 4, pi / 2, 3 * pi / 4, pi, 0.3, 1.1, 2, 2.9, -0.7, 4.4, 100};
  const auto entry = [&](Index row, Index column) {
    const double cos = std::cos(angles[row / bins]);
    const double sin = std::sin(angles[row / bins]);
    const Index r = column / width;
    const double x = column % width - 0.5 * (width - 1);
    const double y = 0.5 * (height - 1) - r;
    const double along = std::max(std::abs(cos), std::abs(sin));
    return std::max(0.0, 1 - std::abs(row % bins - center - x * cos - y * sin) / along) / along;
  };
  CheckAgainstTwin(*MakeRadon(height, width, angles, bins, center, field), entry, 1e-12);
}

TEST(Radon, MatchesItsDefinition) {
  for (const Field field : {Field::kReal, Field::kComplex}) {
    for (const Shape& shape :
         std::vector<Shape>{{1, 1}, {1, 9}, {6, 1}, {5, 8}, {32, 32}, {67, 41}}) {
      CheckRadon(shape[0], shape[1], 1, 0, field);
      CheckRadon(shape[0], shape[1], 12, 5.5, field);
      CheckRadon(shape[0], shape[1], 131, 70.8, field);
      CheckRadon(shape[0], shape[1], 20, -2.25, field);
    }
  }
}

TEST(Radon, IsZeroIfTheDetectorMissesTheImage) {
  Workspace workspace;
  for (const double center : {-1e308, 500.0, 1e308}) {
    const OperatorPtr op = MakeRadon(9, 7, Vector{0, 0.8, 2}, 5, center);
    EXPECT_EQ(Product(*op, Vector(63, 1), false, workspace), Vector(15, 0));
    EXPECT_EQ(Product(*op, Vector(15, 1), true, workspace), Vector(63, 0));
  }
}

TEST(Radon, BoundsItsNormTightly) {
  const OperatorPtr op = MakeRadon(40, 50, Vector{0, 0.4, 0.8, 1.2, 1.6, 2, 2.4, 2.8}, 60, 29.5);
  const double norm = EstimateNorm(*op);
  EXPECT_GE(op->traits().norm_bound.value(), norm);
  EXPECT_LE(op->traits().norm_bound.value(), 1.05 * norm);
}

void CheckConvolution(const ConvolutionSpec& spec) {
  SCOPED_TRACE(ShapeText(spec.shape) + " * " + ShapeText(spec.kernel_shape) + " at " +
               ShapeText(spec.origin) + (spec.periodic ? " periodic" : "") +
               (spec.kept ? " masked" : ""));
  Vector kernel = RandomVector(EntryCount(spec.kernel_shape) * Width(spec.kernel_field));
  SetScaled(1 / Norm(kernel), kernel, kernel);
  const ComplexVector taps = AsComplex(kernel, spec.kernel_field);
  // Each row is written out tap by tap, when it is first asked for.
  ComplexVector dense(EntryCount(spec.shape));
  const auto entry = [&](Index row, Index column) {
    if (column > 0) return dense[column];
    std::ranges::fill(dense, 0);
    for (Index tap = 0; tap < std::ssize(taps); ++tap) {
      Index p = spec.kept ? (*spec.kept)[row] : row;
      Index source = 0;
      bool inside = true;
      for (Index a = std::ssize(spec.shape) - 1, q = tap, stride = 1; a >= 0; --a) {
        const Index n = spec.shape[a];
        const Index i = p % n + spec.origin[a] - q % spec.kernel_shape[a];
        inside = inside && i >= 0 && i < n;
        source += (i % n + n) % n * stride;
        p /= n;
        q /= spec.kernel_shape[a];
        stride *= n;
      }
      if (inside || spec.periodic) dense[source] += taps[tap];
    }
    return dense[0];
  };
  Workspace workspace;
  CheckAgainstTwin(*MakeConvolution(spec, kernel, workspace), entry, 1e-12);
  EXPECT_GT(ConvolutionBytes(spec), sizeof(double) * EntryCount(spec.shape));
}

// Most of a box in the middle, and one position twice.
std::vector<Index> MiddlePositions(const Shape& shape) {
  std::vector<Index> kept;
  for (Index position = 0; position < EntryCount(shape); ++position) {
    bool inside = kept.empty() || position % 7 != 0;
    for (Index a = std::ssize(shape) - 1, rest = position; a >= 0; rest /= shape[a--]) {
      inside = inside && rest % shape[a] >= shape[a] / 3 && rest % shape[a] <= 2 * shape[a] / 3;
    }
    if (inside) kept.push_back(position);
  }
  kept.push_back(kept.front());
  return kept;
}

// In every pair of fields, and with the origin at the start, in the middle and at the end.
void CheckConvolutions(const Shape& shape, const Shape& kernel_shape) {
  for (const Index variant : Counting(16)) {
    ConvolutionSpec spec = {.shape = shape,
                            .kernel_shape = kernel_shape,
                            .origin = {},
                            .periodic = (variant & 1) != 0,
                            .kernel_field = (variant & 2) != 0 ? Field::kComplex : Field::kReal,
                            .signal_field = (variant & 4) != 0 ? Field::kComplex : Field::kReal};
    if ((variant & 8) != 0) spec.kept = MiddlePositions(shape);
    for (const Index taps : kernel_shape) {
      spec.origin.push_back((taps - 1) * ((variant + std::ssize(spec.origin)) % 3) / 2);
    }
    CheckConvolution(spec);
  }
}

TEST(Convolution, ShortKernelsMatchTheDefinition) {
  CheckConvolutions({1}, {1});
  CheckConvolutions({1}, {4});
  CheckConvolutions({6, 5}, {1, 1});
  CheckConvolutions({9000}, {5});
  CheckConvolutions({17, 70}, {3, 4});
  CheckConvolutions({2, 64}, {5, 2});
  CheckConvolutions({9, 30, 3}, {2, 3, 1});
  CheckConvolutions({3, 2, 4, 1, 61}, {2, 1, 2, 3, 2});
}

TEST(Convolution, LongKernelsMatchTheDefinition) {
  CheckConvolutions({7}, {19});
  CheckConvolutions({301}, {250});
  CheckConvolutions({34'000}, {700});
  CheckConvolutions({6, 200}, {1, 450});
  CheckConvolutions({200, 3}, {190, 1});
  CheckConvolutions({30, 40}, {15, 20});
  CheckConvolutions({13, 7}, {29, 16});
  CheckConvolutions({12, 3, 22}, {12, 1, 21});
  CheckConvolutions({8, 7, 9}, {7, 8, 6});
  CheckConvolutions({4, 3, 2, 5, 6}, {4, 5, 1, 4, 7});
}

TEST(Convolution, PeriodicNormBoundIsExact) {
  Workspace workspace;
  const OperatorPtr op =
      MakeConvolution({.shape = {14}, .kernel_shape = {3}, .origin = {1}, .periodic = true},
                      Vector{1, 1, -1}, workspace);
  // The response is 1 + 2 i sin(w), and 3 of 14 turns comes nearest to its peak.
  EXPECT_NEAR(op->traits().norm_bound.value(), std::hypot(1, 2 * std::sin(2 * pi * 3 / 14)), 1e-8);
}

}  // namespace
}  // namespace lacuna::test
