#include "core/operators/matrices/dense_matrix.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <complex>
#include <random>
#include <span>
#include <tuple>
#include <vector>

#include "core/runtime/core_pool.h"

namespace lacuna {
namespace {

using ::testing::DoubleNear;
using ::testing::Pointwise;
using Vector = std::vector<double>;

struct Fields {
  Field matrix;
  Field domain;
  Field range;
};

// Holds a dense operator beside its real matrix, written out from the definition.
class DenseMatrixTest : public ::testing::TestWithParam<std::tuple<Fields, Shape>> {
 protected:
  void SetUp() override {
    const auto& [fields, shape] = GetParam();
    const Vector entries = Draw(shape[0] * shape[1] * Width(fields.matrix));
    for (Index j = 0; j < shape[1] * Width(fields.domain); ++j) {
      const std::complex<double> unit =
          j % Width(fields.domain) == 0 ? 1.0 : std::complex(0.0, 1.0);
      Vector& column = columns_.emplace_back();
      for (Index i = 0; i < shape[0]; ++i) {
        const double* entry =
            &entries[(i * shape[1] + j / Width(fields.domain)) * Width(fields.matrix)];
        const auto value =
            unit * std::complex(entry[0], fields.matrix == Field::kComplex ? entry[1] : 0);
        column.push_back(value.real());
        if (fields.range == Field::kComplex) column.push_back(value.imag());
      }
    }
    op_ = MakeDenseOperator(
        {shape[0], shape[1], fields.matrix, SharedValues::Adopt({entries.begin(), entries.end()})},
        fields.domain, fields.range, workspace_);
  }

  Vector Draw(Index size) {
    Vector values(size);
    for (double& value : values) value = std::uniform_real_distribution(-1.0, 1.0)(random_);
    return values;
  }

  template <typename T>
  void ExpectProducts(const LinearOperator& op, const std::vector<Vector>& columns, Index every,
                      double error) {
    Vector x = Draw(op.domain().reals());
    const Vector y = Draw(op.range().reals());
    Vector forward(y.size(), 0.0);
    Vector backward(x.size(), 0.0);
    for (Index j = 0; j < std::ssize(x); ++j) {
      if (j % every != 0) x[j] = 0;
      for (Index i = 0; i < std::ssize(y); ++i) {
        forward[i] += columns[j][i] * x[j];
        backward[j] += columns[j][i] * y[i];
      }
    }
    std::vector<T> image(y.size());
    std::vector<T> back(x.size());
    op.Apply(std::vector<T>(x.begin(), x.end()), image, workspace_);
    op.ApplyAdjoint(std::vector<T>(y.begin(), y.end()), back, workspace_);
    EXPECT_THAT(Vector(image.begin(), image.end()), Pointwise(DoubleNear(error), forward));
    EXPECT_THAT(Vector(back.begin(), back.end()), Pointwise(DoubleNear(error), backward));
  }

  std::mt19937 random_{1};  // NOLINT(bugprone-random-generator-seed): tests must repeat.
  CorePool pool_{2};
  Workspace workspace_{pool_};
  std::vector<Vector> columns_;
  OperatorPtr op_;
};

TEST_P(DenseMatrixTest, MultipliesDenseAndSparseVectors) {
  for (const Index every : {1, 41}) {
    ExpectProducts<double>(*op_, columns_, every, 1e-12);
    ExpectProducts<float>(*op_, columns_, every, 1e-3);
  }
}

TEST_P(DenseMatrixTest, RestrictsAndCopiesColumns) {
  const Index width = Width(op_->domain().field);
  std::vector<Index> entries;
  std::vector<Vector> chosen;
  Vector flat;
  for (Index j = op_->domain().size - 1; j > 0; j -= 3) {
    entries.push_back(j);
    for (Index part = 0; part < width; ++part) {
      chosen.push_back(columns_[j * width + part]);
      flat.insert(flat.end(), chosen.back().begin(), chosen.back().end());
    }
  }
  Vector copied(flat.size());
  op_->CopyColumns(entries, copied, workspace_);
  EXPECT_EQ(copied, flat);
  const OperatorPtr restricted = op_->Restrict(entries);
  ExpectProducts<double>(*restricted, chosen, 1, 1e-12);
  ExpectProducts<float>(*restricted, chosen, 1, 1e-3);
}

constexpr Field kReal = Field::kReal;
constexpr Field kComplex = Field::kComplex;

INSTANTIATE_TEST_SUITE_P(EveryField, DenseMatrixTest,
                         ::testing::Combine(::testing::Values(Fields{kReal, kReal, kReal},
                                                              Fields{kReal, kReal, kComplex},
                                                              Fields{kReal, kComplex, kComplex},
                                                              Fields{kComplex, kReal, kComplex},
                                                              Fields{kComplex, kComplex, kComplex}),
                                            ::testing::Values(Shape{1, 2}, Shape{45, 7},
                                                              Shape{203, 701})));

}  // namespace
}  // namespace lacuna
