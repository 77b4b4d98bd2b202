#include "tests/core/operators/suite.h"

#include <gtest/gtest.h>

#include <Eigen/Core>
#include <algorithm>

#include "core/linalg/random.h"
#include "core/linalg/vectors.h"
#include "core/runtime/core_pool.h"

namespace lacuna::test {
namespace {

constexpr Index kLargestTwin = 20'000;

void CheckColumns(const LinearOperator& op, Workspace& workspace) {
  const Index width = Width(op.domain().field);
  const Index height = op.range().reals();
  const std::vector<Index> entries = {op.domain().size - 1, op.domain().size / 3};
  Vector columns(2 * width * height, NAN);
  op.CopyColumns(entries, columns, workspace);
  for (Index c = 0; c < 2 * width; ++c) {
    Vector unit(op.domain().reals());
    unit[entries[c / width] * width + c % width] = 1;
    EXPECT_LE(Distance(Product(op, unit, false, workspace), &columns[c * height]),
              kRounding * (1 + Norm(columns)));
  }
}

void CheckSizes(const LinearOperator& op, const Eigen::MatrixXd& twin) {
  const EntrySizes* sizes = op.sizes();
  const Index width = Width(op.domain().field);
  for (Index j = 0; sizes != nullptr && sizes->exact && j < op.domain().size; ++j)
    EXPECT_NEAR(sizes->columns[j], twin.col(j * width).norm(), kRounding * twin.norm());
}

// The twin is the real matrix of the operator's own columns.
void CheckDenseTwin(const LinearOperator& op, const Vector& x, const Vector& y,
                    Workspace& workspace) {
  const Buffer<double> columns = AllColumns(op, workspace);
  const Eigen::MatrixXd twin = Eigen::MatrixXd::Map(columns.data(), std::ssize(y), std::ssize(x));
  const Eigen::VectorXd image = twin * Eigen::VectorXd::Map(x.data(), std::ssize(x));
  const Eigen::VectorXd back = twin.transpose() * Eigen::VectorXd::Map(y.data(), std::ssize(y));
  EXPECT_LE(Distance(Product(op, x, false, workspace), image), kRounding * twin.norm() * Norm(x));
  EXPECT_LE(Distance(Product(op, y, true, workspace), back), kRounding * twin.norm() * Norm(y));
  CheckSizes(op, twin);

  // The power method never overshoots, and comes within a per cent of the norm.
  constexpr int kPowerSteps = 200;
  Eigen::VectorXd v = back;
  for (int step = 0; step < kPowerSteps; ++step) v = (twin.transpose() * (twin * v)).normalized();
  ASSERT_TRUE(op.traits().norm_bound.has_value());
  EXPECT_LE((twin * v).norm(), *op.traits().norm_bound * (1 + kRounding));
}

}  // namespace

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

void CheckOperator(const LinearOperator& op) {
  static CorePool pool(3);
  Workspace serial;
  Workspace parallel(pool);
  const Vector x = RandomVector(op.domain().reals());
  const Vector y = RandomVector(op.range().reals());
  const Vector image = Product(op, x, false, serial);
  const Vector back = Product(op, y, true, serial);
  const double rounding = kRounding * std::max(1.0, Norm(image) / Norm(x));
  EXPECT_NEAR(Dot(image, y), Dot(x, back), rounding * Norm(x) * Norm(y));
  if (op.traits().orthonormal_rows) {
    EXPECT_LE(Distance(Product(op, back, false, serial), y), kRounding * Norm(y));
  }
  for (const bool adjoint : {false, true}) {
    const Vector& input = adjoint ? y : x;
    const Vector& exact = adjoint ? back : image;
    EXPECT_TRUE(Product(op, input, adjoint, parallel) == exact);
    EXPECT_LE(Distance(Product(op, input, adjoint, parallel, 1), exact), rounding * Norm(input));
    for (const Index shift : {0, 1}) {
      EXPECT_LE(Distance(Product<float>(op, input, adjoint, parallel, shift), exact),
                1e-4 * std::max(Norm(exact), Norm(input)));
    }
  }
  if (op.traits().orthonormal_columns) {
    EXPECT_LE(Distance(Product(op, image, true, serial), x),
              10 * kRounding * Norm(x));  // The long filters have 13 digits.
  }
  if (const OperatorPtr inverse = op.inverse_gram()) {
    const Vector solved = Product(*inverse, Product(op, image, true, serial), false, serial);
    EXPECT_LE(Distance(Product(op, solved, false, serial), image), 1e-11 * Norm(image));
  }
  CheckColumns(op, parallel);
  if (op.domain().reals() * op.range().reals() <= kLargestTwin) CheckDenseTwin(op, x, y, serial);
}

}  // namespace lacuna::test
