// What is proved of operators, against closed forms and brute force.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <utility>

#include "core/certify/certify.h"
#include "core/certify/evidence/dictionary.h"
#include "core/certify/evidence/structure.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/algebra/stacking.h"
#include "tests/core/recover/brute_force.h"

namespace lacuna::test {
namespace {

OperatorReport Certify(const Model& model, const CertifyOptions& options) {
  Workspace workspace;
  return CertifyOperator(model, options, {}, workspace).value();
}

CertifyOptions AtOrder(Index sparsity) { return {.sparsity = sparsity, .properties = {}}; }

void ExpectPinnedTo(const Interval& interval, double value) {
  EXPECT_LE(interval.lower, value + 1e-12);
  EXPECT_GE(interval.upper, value - 1e-12);
  EXPECT_TRUE(interval.exact()) << interval.lower << " to " << interval.upper;
}

// The corners of the null space's l1 ball have one more non-zero than the matrix has rows.
double NullSpaceConstant(const SmallMatrix& a, Index order) {
  double largest = 0;
  for (Entries support : Subsets(a.columns(), a.rows + 1)) {
    const Index last = support.back();
    support.pop_back();
    Vector v = FitOn(a, support, a.Column(last));
    v[last] = -1;
    std::ranges::sort(v, std::greater(), [](double value) { return std::abs(value); });
    largest = std::max(largest, WeightedL1(std::span(v).first(order)) / WeightedL1(v));
  }
  return largest;
}

TEST(OperatorCertificate, PairsOfColumnsGiveTheCoherenceAndTheIsometryConstant) {
  for (int seed = 0; seed < 10; ++seed) {
    SCOPED_TRACE(seed);
    const SmallMatrix a = SmallMatrix::Gaussian(5, 8, seed);
    double coherence = 0;
    double least = INFINITY;
    double most = 0;
    for (const Entries& pair : Subsets(8, 2)) {
      const Vector u = a.Column(pair[0]);
      const Vector v = a.Column(pair[1]);
      coherence = std::max(coherence, std::abs(InnerProduct(u, v)) / Length(u) / Length(v));
      const double mean = (InnerProduct(u, u) + InnerProduct(v, v)) / 2;
      const double spread = std::hypot(InnerProduct(u, u) - mean, InnerProduct(u, v));
      least = std::min(least, mean - spread);
      most = std::max(most, mean + spread);
    }
    const OperatorReport report = Certify(a.ToModel(), AtOrder(2));
    ExpectPinnedTo(report.coherence, coherence);
    ExpectPinnedTo(report.rip, std::max(most - 1, 1 - least));
    ExpectPinnedTo(report.rip_rescaled, (most - least) / (most + least));
    ExpectPinnedTo(report.spark, 6);
  }
}

TEST(OperatorCertificate, TheNullSpaceConstantDecidesRecovery) {
  for (int seed = 0; seed < 20; ++seed) {
    SCOPED_TRACE(seed);
    const SmallMatrix a = SmallMatrix::Gaussian(7, 9, seed);
    const Index order = 1 + seed % 2;
    const double share = NullSpaceConstant(a, order);
    const OperatorReport report = Certify(a.ToModel(), AtOrder(order));
    ExpectPinnedTo(report.nsp, share);
    EXPECT_EQ(report.recovery.verdict, share < 0.5 ? Verdict::kProven : Verdict::kRefuted);
  }
}

TEST(OperatorCertificate, FindsAPlantedDependence) {
  SmallMatrix a = SmallMatrix::Gaussian(6, 10, 3);
  for (Index i = 0; i < a.rows; ++i) a.entries[i * 10 + 7] = 1e5 * (a.at(i, 1) - 2 * a.at(i, 4));
  const Interval spark = Certify(a.ToModel(), AtOrder(1)).spark;
  ExpectPinnedTo(spark, 3);
  EXPECT_EQ(spark.witness.support, (Entries{1, 4, 7}));
}

// A Dirac comb is its own transform, up to scale (Donoho and Stark, 1989).
TEST(OperatorCertificate, SpikesBesideSinusoids) {
  ModelSpec spec = TransformSpec(TransformKind::kSample, {4}, 4, 0);
  spec.basis.kind = BasisKind::kUnion;
  spec.basis.parts.resize(2);
  spec.basis.parts[1].kind = BasisKind::kFourier;
  CertifyOptions options = AtOrder(1);
  options.properties.nsp = false;
  const OperatorReport report = Certify(Build(spec), options);
  ExpectPinnedTo(report.coherence, 0.5);
  ExpectPinnedTo(report.spark, 4);
}

TEST(OperatorCertificate, RowsInSmallUnitsChangeNeitherTheSparkNorTheNullSpace) {
  for (int seed = 0; seed < 20; ++seed) {
    SCOPED_TRACE(seed);
    SmallMatrix a = SmallMatrix::Gaussian(5, 6, seed);
    const double share = NullSpaceConstant(a, 1);
    for (Index i = 6 + 6 * (seed % 4); i < 30; ++i) a.entries[i] *= std::pow(10, -seed);
    const OperatorReport report = Certify(a.ToModel(), AtOrder(1));
    EXPECT_GE(report.spark.upper, 6);
    EXPECT_LE(report.nsp.lower, share + 1e-7);
    EXPECT_GE(report.nsp.upper, share - 1e-7);
    EXPECT_NE(report.recovery.verdict, share < 0.5 ? Verdict::kRefuted : Verdict::kProven);
  }
}

// Multiplies the entries of a vector by `gain`, or with a complex domain conjugates them too. It
// declares no traits.
class Undeclared final : public OperatorInBothPrecisions<Undeclared> {
 public:
  Undeclared(Space space, double gain) : OperatorInBothPrecisions(space, space), gain_(gain) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& /*workspace*/) const {
    for (Index i = 0; i < std::ssize(x); ++i) {
      y[i] = static_cast<T>(i % Width(domain().field) == 0 ? gain_ : -gain_) * x[i];
    }
  }
  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    Map(y, x, workspace);
  }

 private:
  double gain_;
};

// A model whose description no longer says what its operator is.
Model WithOperator(Model model, const OperatorPtr& op) {
  model.sensing = model.dictionary = op;
  model.outline.measurements = op->range();
  return model;
}

TEST(OperatorStructure, ANormThatIsNotDeclaredIsComputed) {
  const Space space{4100, Field::kReal};  // Too many columns to write out.
  const Model plain = Build(TransformSpec(TransformKind::kSample, {space.size}, space.size, 0));
  for (const double gain : {1e-20, 1e20}) {
    const Model model = WithOperator(plain, std::make_shared<Undeclared>(space, gain));
    Workspace workspace;
    const Dictionary a = Dictionary::Make(model, false, {absl::Minutes(1), {}}, workspace).value();
    ASSERT_FALSE(a.written_out());
    EXPECT_GE(a.largest_norm() * a.scale(), gain);
    EXPECT_LT(a.negligible_norm() * a.scale(), 1e-9 * gain);
    EXPECT_GT(a.noise() * a.scale(), 1e-16 * gain);
  }
}

TEST(OperatorStructure, TheoremsOnFourierRowsNeedFourierRows) {
  const Model plain = Build(TransformSpec(TransformKind::kFourier, {7}, 4, 0));
  const Model damped = WithOperator(plain, ScaleColumns(plain.dictionary, {1, 1, 1, 0, 1, 1, 0.7}));
  Workspace workspace;
  EXPECT_EQ(IndependentByTheorem(plain, workspace), 4);
  EXPECT_TRUE(IsShiftInvariant(plain, workspace));
  EXPECT_EQ(IndependentByTheorem(damped, workspace), 0);
  EXPECT_FALSE(IsShiftInvariant(damped, workspace));
  EXPECT_FALSE(HasFlatSpectrum(damped, workspace));
  ExpectPinnedTo(Certify(damped, AtOrder(1)).spark, 1);
}

TEST(OperatorStructure, RepeatedRowsAreNotOrthonormal) {
  const Model once = Build(TransformSpec(TransformKind::kHadamard, {8}, 6, 0));
  const Model twice = WithOperator(once, Stack({once.dictionary, once.dictionary}));
  const OperatorReport report = Certify(twice, AtOrder(1));
  ExpectPinnedTo(report.rip, 2 * 6 / 8.0 - 1);
  ExpectPinnedTo(report.nsp, Certify(once, AtOrder(1)).nsp.lower);
}

TEST(OperatorStructure, AMapThatIsOnlyRealLinearIsRefused) {
  const Model plain = Build(TransformSpec(TransformKind::kFourier, {8}, 4, 0));
  const auto conjugation = std::make_shared<Undeclared>(plain.dictionary->domain(), 1);
  const Model model = WithOperator(plain, Compose(plain.dictionary, conjugation));
  Workspace workspace;
  EXPECT_TRUE(absl::IsInvalidArgument(CertifyOperator(model, {}, {}, workspace).status()));
}

}  // namespace
}  // namespace lacuna::test
