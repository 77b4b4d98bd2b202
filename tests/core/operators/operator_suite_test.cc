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
#include "core/linalg/vectors.h"
#include "core/model/model.h"
#include "core/model/validation.h"
#include "core/runtime/core_pool.h"
#include "tests/core/operators/definitions.h"

namespace lacuna {
namespace {

using Vector = std::vector<double>;

constexpr double kRounding = 1e-13;
constexpr std::array kFields = {Field::kReal, Field::kComplex};

Vector RandomVector(Index reals) {
  Vector values(reals);
  RandomStream(reals, RandomUse::kSignal).FillNormal(values);
  return values;
}

ComplexVector AsComplex(const Vector& values, Field field) {
  ComplexVector result;
  for (Index i = 0; i < std::ssize(values); i += Width(field)) {
    result.emplace_back(values[i], field == Field::kComplex ? values[i + 1] : 0);
  }
  return result;
}

template <typename U, typename V>
double Distance(const U& u, const V& v) {
  double sum = 0;
  for (Index i = 0; i < std::ssize(u); ++i) sum += std::norm(u[i] - v[i]);
  return std::sqrt(sum);
}

// Both vectors are moved off alignment by `shift`, and the output starts as NaN.
template <typename T = double>
Vector Product(const LinearOperator& op, const Vector& input, bool adjoint, Workspace& workspace,
               Index shift = 0) {
  std::vector<T> in(shift);
  in.insert(in.end(), input.begin(), input.end());
  std::vector<T> out(shift + (adjoint ? op.domain() : op.range()).reals(), NAN);
  const auto from = std::span<const T>(in).subspan(shift);
  const auto to = std::span<T>(out).subspan(shift);
  adjoint ? op.ApplyAdjoint(from, to, workspace) : op.Apply(from, to, workspace);
  return {to.begin(), to.end()};
}

void CheckColumns(const LinearOperator& op, Workspace& workspace) {
  const Index width = Width(op.domain().field);
  const Index height = op.range().reals();
  const std::vector<Index> entries = {op.domain().size - 1, op.domain().size / 3};
  Vector columns(2 * width * height, NAN);
  op.CopyColumns(entries, columns, workspace);
  for (Index c = 0; c < 2 * width; ++c) {
    Vector unit(op.domain().reals());
    unit[entries[c / width] * width + c % width] = 1;
    EXPECT_LE(Distance(Product(op, unit, false, workspace), &columns[c * height]), kRounding);
  }
}

void CheckOperator(const LinearOperator& op) {
  static CorePool pool(3);
  Workspace serial;
  Workspace parallel(pool);
  const Vector x = RandomVector(op.domain().reals());
  const Vector y = RandomVector(op.range().reals());
  const Vector image = Product(op, x, false, serial);
  const Vector back = Product(op, y, true, serial);
  EXPECT_NEAR(Dot(image, y), Dot(x, back), kRounding * Norm(x) * Norm(y));
  if (op.has_orthonormal_rows()) {
    EXPECT_LE(Distance(Product(op, back, false, serial), y), kRounding * Norm(y));
  }
  for (const bool adjoint : {false, true}) {
    const Vector& input = adjoint ? y : x;
    const Vector& exact = adjoint ? back : image;
    EXPECT_TRUE(Product(op, input, adjoint, parallel) == exact);
    EXPECT_LE(Distance(Product(op, input, adjoint, parallel, 1), exact), kRounding * Norm(input));
    for (const Index shift : {0, 1}) {
      EXPECT_LE(Distance(Product<float>(op, input, adjoint, parallel, shift), exact),
                1e-4 * std::max(Norm(exact), Norm(input)));
    }
  }
  CheckColumns(op, parallel);
}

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
  EXPECT_EQ(op.has_orthonormal_rows(), op.range().field == field);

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
  const LinearOperator& op = *model.synthesis;
  EXPECT_TRUE(op.has_orthonormal_rows());
  CheckOperator(op);

  Workspace workspace;
  const Vector x = RandomVector(op.range().reals());
  EXPECT_LE(Distance(AsComplex(Product(op, x, true, workspace), op.domain().field),
                     AnalyseByDefinition(model.spec.basis, shape, AsComplex(x, field))),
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
}  // namespace lacuna
