// Every kind of operator, and every way of combining them, passes the shared suite.

#include <gtest/gtest.h>

#include <complex>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/model/model.h"
#include "core/operators/algebra/axes.h"
#include "core/operators/algebra/columns.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/forwarding.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/algebra/stacking.h"
#include "core/operators/sparsity/differences.h"
#include "core/operators/sparsity/shift_invariant_wavelet.h"
#include "tests/core/operators/suite.h"

namespace lacuna::test {
namespace {

Shape UsualShape() { return {4, 6}; }

SharedValues RandomValues(Index reals) {
  const Vector values = RandomVector(reals);
  return SharedValues::Adopt({values.begin(), values.end()});
}

OperatorPtr Make(OperatorSpec sensing, Field field, const Shape& shape = UsualShape()) {
  Workspace workspace;
  const Model model =
      MakeModel({shape, std::move(sensing), {}, field, field == Field::kReal}, workspace).value();
  EXPECT_EQ(model.sensing->domain(), model.outline.signal);
  EXPECT_EQ(model.sensing->range(), model.outline.measurements);
  return model.sensing;
}

// One of each kind, with ten rows.
std::vector<OperatorSpec> Leaves() {
  std::vector<OperatorSpec> leaves;
  for (const Field field : {Field::kReal, Field::kComplex}) {
    leaves.emplace_back(DenseMatrix{10, 24, field, RandomValues(240 * Width(field))});
    leaves.emplace_back(
        SparseMatrix{10, 24, field, {5, 5, 100, 239, 30, 0}, RandomValues(6 * Width(field))});
    leaves.emplace_back(Modulated{{SampledTransform{TransformKind::kDct, SeededRows{5, 1}}},
                                  {{2, 4, 6}, field, RandomValues(48 * Width(field))}});
  }
  for (const RandomKind kind :
       {RandomKind::kGaussian, RandomKind::kComplexGaussian, RandomKind::kRademacher,
        RandomKind::kSparse, RandomKind::kOrthogonal, RandomKind::kFast})
    leaves.emplace_back(RandomMatrix{kind, 10, 3});
  for (const TransformKind kind :
       {TransformKind::kFourier, TransformKind::kDct, TransformKind::kSample})
    leaves.emplace_back(SampledTransform{kind, SeededRows{10, 2}});
  return leaves;
}

Vector Image(const OperatorPtr& op, const Vector& x) {
  Workspace workspace;
  return Product(*op, x, false, workspace);
}

class Algebra : public ::testing::TestWithParam<Field> {};
INSTANTIATE_TEST_SUITE_P(BothFields, Algebra, ::testing::Values(Field::kReal, Field::kComplex));

TEST_P(Algebra, EveryLeafAndEveryWrapperOfItPassesTheSuite) {
  for (const OperatorSpec& leaf : Leaves()) {
    SCOPED_TRACE(leaf.index());
    const OperatorPtr op = Make(leaf, GetParam());
    Vector rows = RandomVector(10);
    for (double& scale : rows) scale = 1 + std::abs(scale);
    for (const OperatorPtr& each :
         {op, Adjoint(op), InDouble(op), ForEachOf(3, op), ScaleRows(op, rows),
          ScaleColumns(op, Vector(24, 0.5)), SideBySide({op, op}),
          SelectColumns(op, {2, 3, 17}, Width(GetParam())), Compose(Adjoint(op), op)})
      CheckOperator(*each);
  }
  for (const PolynomialKind kind : {PolynomialKind::kChebyshev, PolynomialKind::kTrigonometric})
    CheckOperator(*Make(SampledPolynomials{kind, SharedValues::Adopt({-1, -0.3, 0.1, 0.8})},
                        GetParam(), {9}));
}

TEST_P(Algebra, ATreeIsTheProductStackOrSumOfItsParts) {
  const Vector x = RandomVector(24 * Width(GetParam()));
  const OperatorSpec outer = RandomMatrix{RandomKind::kGaussian, 7, 5};
  for (const OperatorSpec& one : Leaves()) {
    const OperatorSpec other = Leaves()[3];  // Complex, and so the parts' fields may differ.
    const OperatorPtr first = Make(one, GetParam());
    const ComplexVector u = AsComplex(Image(first, x), first->range().field);
    const ComplexVector v = AsComplex(Image(Make(other, GetParam()), x), Field::kComplex);
    ComplexVector stacked = u;
    ComplexVector summed = u;
    for (Index i = 0; i < std::ssize(v); ++i) {
      stacked.push_back(v[i]);
      summed[i] += v[i];
    }
    const ComplexVector multiplied = AsComplex(
        Image(Make(outer, first->range().field, {10}), Image(first, x)), first->range().field);
    for (const auto& [tree, expected] :
         {std::pair(Composite{Combination::kStack, {one, other}}, stacked),
          std::pair(Composite{Combination::kSum, {one, other}}, summed),
          std::pair(Composite{Combination::kProduct, {outer, one}}, multiplied)}) {
      const OperatorPtr op = Make(tree, GetParam());
      CheckOperator(*op);
      EXPECT_LE(Distance(AsComplex(Image(op, x), op->range().field), expected), 1e-12);
    }
  }
}

TEST(Tree, PartsThatDoNotFitAreRefusedFromTheirShapesAlone) {
  const OperatorSpec huge = RandomMatrix{RandomKind::kGaussian, 1'000'000'000, 0};
  const OperatorSpec small = DenseMatrix{3, 24, Field::kReal, {}};
  EXPECT_FALSE(OutlineOperator(Composite{Combination::kSum, {huge, small}}, {UsualShape()}).ok());
  EXPECT_FALSE(
      OutlineOperator(Composite{Combination::kProduct, {small, huge}}, {UsualShape()}).ok());
  EXPECT_GT(OutlineOperator(Composite{Combination::kStack, {huge, small}}, {UsualShape()})->bytes,
            24 * 8e9);
}

TEST_P(Algebra, TheTransformsOfPriorsPassTheSuiteAlongAnyAxes) {
  const std::vector<std::pair<Shape, Axes>> cases = {
      {{13}, {0}},         {{1, 8}, {0, 1}},       {{7, 10}, {0, 1}},   {{7, 10}, {0}},
      {{2, 1}, {1}},       {{3, 5, 4}, {0, 1, 2}}, {{3, 5, 4}, {0, 2}}, {{3, 5, 4}, {1}},
      {{101, 90}, {0, 1}}, {{3000}, {0}}};
  for (const auto& [shape, axes] : cases) {
    const Field field = GetParam();
    const OperatorPtr constants = ConstantsAlong(shape, axes, field);
    CheckOperator(*constants);
    for (const bool periodic : {false, true}) {
      const OperatorPtr differences = MakeDifferences(shape, axes, periodic, field);
      CheckOperator(*differences);
      EXPECT_EQ(
          Norm(Image(differences, Image(constants, RandomVector(constants->domain().reals())))), 0);
    }
    for (const int order : {1, 2, 5, 10})
      CheckOperator(*MakeShiftInvariantWavelets(shape, axes, field, order, 2));
    for (const BasisKind kind : {BasisKind::kDct, BasisKind::kHadamard, BasisKind::kDaubechies})
      CheckOperator(*MakeBasisTransform({kind, 2, {}}, {shape, field}, axes));
    CheckOperator(
        *MakeBasisTransform({BasisKind::kFourier, 1, {}}, {shape, Field::kComplex}, axes));
  }
}

TEST(Differences, ZeroingOutputsAveragesEachRegion) {
  Vector x = {1, 3, 5, 10, 20, 7};
  MakeDifferences({6}, {0}, /*periodic=*/false, Field::kReal)
      ->ZeroOutputs(std::vector<Index>{0, 1, 3}, 1, x);
  EXPECT_EQ(x, (Vector{3, 3, 3, 15, 15, 7}));
}

}  // namespace

}  // namespace lacuna::test
