// Every operator and basis passes the same checks, and agrees with its definition.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/random.h"
#include "core/linalg/validation.h"
#include "core/linalg/vectors.h"
#include "core/model/model.h"
#include "tests/core/operators/definitions.h"
#include "tests/core/operators/suite.h"

namespace lacuna::test {
namespace {

constexpr std::array kFields = {Field::kReal, Field::kComplex};

Model Build(ModelSpec spec) {
  Workspace workspace;
  return MakeModel(std::move(spec), workspace).value();
}

// Long outputs are compared in their first rows and in a spread of others.
void CheckTransform(SampledTransform transform, const Shape& shape, Field field) {
  SCOPED_TRACE(ShapeText(shape) + (field == Field::kReal ? " real" : " complex"));
  const Model model = Build({shape, transform, {}, field, field == Field::kReal});
  const LinearOperator& op = *model.sensing;
  CheckOperator(op);
  EXPECT_EQ(op.traits().orthonormal_rows, op.range().field == field);

  Workspace workspace;
  const Vector x = RandomVector(op.domain().reals());
  const ComplexVector signal = AsComplex(x, field);
  const ComplexVector y = AsComplex(Product(op, x, false, workspace), op.range().field);
  const auto& rows = std::get<0>(std::get<SampledTransform>(model.spec.sensing).rows);
  const Index step = std::ssize(x) < 1000 ? 1 : 1 + std::ssize(rows) / 4;
  for (Index i = 0; i < std::ssize(rows); i += i < 8 ? 1 : step) {
    EXPECT_LE(std::abs(y[i] - TransformByDefinition(transform, shape, signal, rows[i])), 1e-12)
        << "row " << rows[i];
  }
}

// The rows at which symmetric transforms have special cases, and then a seeded share, unsorted.
std::vector<Index> AwkwardRows(Index size, Index share) {
  std::vector<Index> rows = RandomStream(size, RandomUse::kRows).Distinct(size / share, size);
  std::ranges::reverse(rows);
  for (const Index row : {Index{0}, size / 2, size / 4, 3 * size / 4, size - 1, size / 256}) {
    std::erase(rows, row);
    rows.insert(rows.begin(), row);
  }
  return rows;
}

// With one row in 40, columns come from a formula. The large frames take the tuned path.
TEST(OperatorSuite, TransformsAlongAxesAndWithRepeats) {
  const std::vector<std::pair<Shape, std::vector<int>>> cases = {
      {{2, 4, 3, 2, 4}, {0, 1, 4}}, {{3, 8, 4}, {1}}, {{3, 128, 64}, {1, 2}}, {{16, 8}, {}}};
  for (const auto& [shape, axes] : cases) {
    for (const TransformKind kind :
         {TransformKind::kFourier, TransformKind::kDct, TransformKind::kHadamard}) {
      for (const bool repeats : {false, true}) {
        std::vector<Index> rows = AwkwardRows(EntryCount(shape), repeats ? 3 : 40);
        if (repeats) rows.insert(rows.end(), {rows[1], rows[0], rows[1]});
        const SampledTransform transform{kind, rows, kind == TransformKind::kFourier, false, axes};
        const Model model = Build({shape, transform, {}, Field::kComplex});
        SCOPED_TRACE(ShapeText(shape));
        CheckOperator(*model.sensing);
        EXPECT_EQ(model.sensing->traits().orthonormal_rows, !repeats);
        EXPECT_EQ(std::holds_alternative<SampledTransform>(model.spec.sensing),
                  axes.empty() && !repeats);
      }
    }
  }
}

TEST(OperatorSuite, SampledTransforms) {
  const std::vector<Shape> shapes = {{1},      {2},       {5},         {6},        {64},
                                     {1, 8},   {7, 1},    {5, 6},      {3, 4, 5},  {4, 2, 8},
                                     {66, 55}, {165, 99}, {128, 256},  {1 << 16},  {40'500},
                                     {18'375}, {16'411},  {2, 17'000}, {17'000, 3}};
  for (const Shape& shape : shapes) {
    const Index size = EntryCount(shape);
    for (const Field field : kFields) {
      for (const Index share : {1, 8}) {
        const std::vector<Index> rows = AwkwardRows(size, share);
        CheckTransform({TransformKind::kFourier, rows, share == 1}, shape, field);
        CheckTransform({TransformKind::kDct, rows}, shape, field);
      }
      const std::vector<Index> rows = AwkwardRows(size, 20);
      CheckTransform({TransformKind::kDct, rows}, shape, field);
      CheckTransform({TransformKind::kSample, rows}, shape, field);
      CheckTransform({TransformKind::kFourier, rows, true}, shape, field);
      if ((size & (size - 1)) == 0) CheckTransform({TransformKind::kHadamard, rows}, shape, field);
    }
  }
}

void CheckBasis(const BasisSpec& basis, const Shape& shape, Field field) {
  SCOPED_TRACE(ShapeText(shape) + (field == Field::kReal ? " real" : " complex"));
  const SampledTransform sensing{TransformKind::kSample, SeededRows{1, 0}};
  const Model model = Build({shape, sensing, basis, field, field == Field::kReal});
  BasisSpec filled = basis;
  if (basis.kind == BasisKind::kDaubechies) filled.levels = LevelsOf(basis, shape);
  const LinearOperator& op = *model.synthesis;
  EXPECT_TRUE(op.traits().orthonormal_rows);
  CheckOperator(op);

  Workspace workspace;
  const Vector x = RandomVector(op.range().reals());
  EXPECT_LE(Distance(AsComplex(Product(op, x, true, workspace), op.domain().field),
                     AnalyseByDefinition(filled, shape, AsComplex(x, field))),
            kRounding * Norm(x));
}

TEST(OperatorSuite, Bases) {
  const std::vector<Shape> shapes = {{1},    {2},      {63},      {64},     {1, 8},
                                     {8, 1}, {13, 22}, {2, 1, 9}, {5, 6, 7}};
  for (const Shape& shape : shapes) {
    for (const Field field : kFields) {
      for (const BasisKind kind : {BasisKind::kFourier, BasisKind::kDct, BasisKind::kHadamard}) {
        CheckBasis({kind, 1, {}}, shape, field);
      }
      for (int order = 1; order <= 10; ++order) {
        CheckBasis({BasisKind::kDaubechies, order, {}}, shape, field);
      }
    }
  }
}

TEST(OperatorSuite, LargeAndDeepWavelets) {
  const std::vector<std::pair<Shape, int>> cases = {
      {{40'001}, 16}, {{165, 138}, 4}, {{3, 1100}, 11}, {{5, 91, 93}, 7}, {{40, 3, 2}, 6}};
  for (const auto& [shape, levels] : cases) {
    for (const Field field : kFields) {
      for (const int order : {3, 4})
        CheckBasis({BasisKind::kDaubechies, order, levels}, shape, field);
    }
  }
}

void CheckDictionary(const ModelSpec& spec) {
  const Model model = Build(spec);
  const ModelOutline outline = OutlineModel(spec).value();
  EXPECT_EQ(model.dictionary->domain(), outline.coefficients);
  EXPECT_EQ(model.sensing->domain(), outline.signal);
  EXPECT_EQ(model.dictionary->range(), outline.measurements);
  CheckOperator(*model.dictionary);

  Workspace workspace;
  const Vector c = RandomVector(outline.coefficients.reals());
  const Vector x = model.synthesis ? Product(*model.synthesis, c, false, workspace) : c;
  EXPECT_LE(Distance(Product(*model.dictionary, c, false, workspace),
                     Product(*model.sensing, x, false, workspace)),
            kRounding * Norm(c));
}

TEST(OperatorSuite, DictionaryIsSensingTimesSynthesisInEveryField) {
  const std::vector<OperatorSpec> operators = {
      RandomMatrix{RandomKind::kGaussian, 11, 1}, RandomMatrix{RandomKind::kComplexGaussian, 11, 2},
      RandomMatrix{RandomKind::kRademacher, 11, 3},
      SampledTransform{TransformKind::kFourier, SeededRows{11, 4}},
      SampledTransform{TransformKind::kDct, SeededRows{11, 5}}};
  for (const OperatorSpec& sensing : operators) {
    for (const BasisKind kind : {BasisKind::kIdentity, BasisKind::kFourier, BasisKind::kDct,
                                 BasisKind::kHadamard, BasisKind::kDaubechies}) {
      for (const Field field : kFields) {
        CheckDictionary({{5, 6}, sensing, {kind, 2, {}}, field, /*real_signal=*/false});
        CheckDictionary({{5, 6}, sensing, {kind, 2, {}}, field, /*real_signal=*/true});
      }
    }
  }
}

}  // namespace
}  // namespace lacuna::test
