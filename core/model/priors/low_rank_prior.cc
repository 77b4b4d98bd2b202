// The nuclear norm: the sum of the singular values of the signal, seen as a matrix.

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <iterator>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "core/linalg/hermitian_spectrum.h"
#include "core/linalg/validation.h"
#include "core/model/priors/prior.h"
#include "core/operators/algebra/axes.h"
#include "core/runtime/cancellation.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

// Each step decomposes a square matrix of the shorter side, which takes seconds at this size.
constexpr Index kLongestShortSide = 1024;

// Below this share of the largest, a singular value is lost in the rounding of the Gram matrix.
constexpr double kResolved = 1e-6;

template <typename Scalar>
class NuclearNorm final : public FunctionInBothPrecisions<NuclearNorm<Scalar>> {
 public:
  // `order` lists the signal's entries one column of the matrix after another.
  NuclearNorm(std::vector<Index> order, Index rows)
      : FunctionInBothPrecisions<NuclearNorm>(std::ssize(order) * kWidth),
        order_(std::move(order)),
        rows_(rows) {}

  // For any orthonormal basis V, the norms of the columns of X V add up to at least the nuclear
  // norm. So rounding in the singular vectors can only raise the value, which is safe for a proof.
  template <typename T>
  double ValueOf(std::span<const T> v, Index /*first*/) const {
    const auto [x, unit] = Gather(v);
    if (!x.allFinite()) return std::numeric_limits<double>::quiet_NaN();
    return unit * SingularValues(x).sum();
  }

  // Soft thresholding of the singular values s: X V diag(max(1 - step / s, 0)) V*.
  template <typename T>
  void ProxOf(double step, std::span<const T> v, std::span<T> out, Index /*first*/) const {
    const auto [x, unit] = Gather(v);
    const Spectrum spectrum(Gram(x));
    const Eigen::ArrayXd values = unit * spectrum.values().array().max(0).sqrt();
    const Index kept = (values > step).count();  // They ascend.
    const Matrix vectors = spectrum.vectors().rightCols(kept);
    const Matrix shrunk = vectors * (1 - step / values.tail(kept)).matrix().asDiagonal();
    Scatter(Times(Times(x, shrunk), vectors.adjoint()), unit, out);
  }

  // The largest singular value.
  template <typename T>
  double GaugeOf(std::span<const T> p, Index /*first*/) const {
    const auto [x, unit] = Gather(p);
    if (!x.allFinite()) return std::numeric_limits<double>::quiet_NaN();
    return unit * std::sqrt(Spectrum(Gram(x), /*with_vectors=*/false).values().maxCoeff());
  }

  // The rank.
  Index CountSupport(std::span<const double> v) const override {
    const Eigen::ArrayXd values = SingularValues(Gather(v).matrix);
    return (values > kResolved * values.maxCoeff()).count();
  }

  std::vector<NormPart> Parts(Index reals) const override {
    NormPart part{
        .reals = {}, .rows = rows_, .field = kWidth == 2 ? Field::kComplex : Field::kReal};
    for (Index i = 0; i < reals; ++i)
      part.reals.push_back(order_[i / kWidth] * kWidth + i % kWidth);
    return {std::move(part)};
  }

 private:
  using Matrix = Eigen::MatrixX<Scalar>;
  using Spectrum = HermitianSpectrum<Scalar>;
  static constexpr Index kWidth = Eigen::NumTraits<Scalar>::IsComplex ? 2 : 1;

  struct Scaled {
    Matrix matrix;  // Its entries are of order one, so that their squares are safe.
    double unit;
  };

  template <typename T>
  Scaled Gather(std::span<const T> v) const {
    Matrix x(rows_, std::ssize(order_) / rows_);
    const std::span<double> reals(reinterpret_cast<double*>(x.data()), v.size());
    for (Index i = 0; i < std::ssize(v); ++i)
      reals[i] = v[order_[i / kWidth] * kWidth + i % kWidth];
    const double peak = MaxNorm(reals, Field::kReal);
    const double unit = std::isnormal(peak) ? PowerOfTwoNear(peak) : 1;
    SetScaled(1 / unit, reals, reals);
    return {std::move(x), unit};
  }

  template <typename T>
  void Scatter(const Matrix& x, double unit, std::span<T> out) const {
    const auto* reals = reinterpret_cast<const double*>(x.data());
    for (Index i = 0; i < std::ssize(out); ++i)
      out[order_[i / kWidth] * kWidth + i % kWidth] = static_cast<T>(unit * reals[i]);
  }

  // Products go a few rows at a time, so that they can be cancelled.
  template <typename Use>
  static void ForRowBlocks(const Matrix& x, const Use& use) {
    constexpr Index kWork = 1 << 26;
    const Index height = kWork / (1 + x.cols() * x.cols());
    for (Index first = 0; first < x.rows(); first += height) {
      Cancellation::Check();
      use(first, x.middleRows(first, std::min(height, x.rows() - first)));
    }
  }

  static Matrix Gram(const Matrix& x) {
    Matrix gram = Matrix::Zero(x.cols(), x.cols());
    ForRowBlocks(
        x, [&](Index /*first*/, const auto& rows) { gram.noalias() += rows.adjoint() * rows; });
    return gram;
  }

  static Matrix Times(const Matrix& x, const Matrix& right) {
    Matrix product(x.rows(), right.cols());
    ForRowBlocks(x, [&](Index first, const auto& rows) {
      product.middleRows(first, rows.rows()).noalias() = rows * right;
    });
    return product;
  }

  static Eigen::ArrayXd SingularValues(const Matrix& x) {
    Matrix turned = Times(x, Spectrum(Gram(x)).vectors());
    // The smallest come out mixed together, and a Gram matrix of their own separates them.
    const Eigen::ArrayXd rough = turned.colwise().norm();
    if (const Index small = (rough < kResolved * rough.maxCoeff()).count(); small > 1) {
      const Matrix rest = turned.leftCols(small);
      turned.leftCols(small) = Times(rest, Spectrum(Gram(rest)).vectors());
    }
    return turned.colwise().norm();
  }

  std::vector<Index> order_;
  Index rows_;
};

// A matrix and its transpose have the same singular values, so the longer side serves as the rows.
Axes LongerSide(const PriorSpec& prior, const Layout& signal) {
  const Axes rows = prior.axes.empty() ? Axes{0} : prior.axes;
  Axes columns;
  std::ranges::set_difference(AllAxes(signal.shape), rows, std::back_inserter(columns));
  return EntryCount(Along(signal.shape, rows)) >= EntryCount(Along(signal.shape, columns))
             ? rows
             : columns;
}

absl::StatusOr<PriorOutline> Outline(const PriorSpec& prior, const Layout& signal) {
  if (std::max<size_t>(prior.axes.size(), 1) == signal.shape.size()) {
    return Invalid("its axes are the rows of a matrix, and the signal of shape ",
                   ShapeText(signal.shape), " has no other axis for the columns");
  }
  const Index side = signal.size() / EntryCount(Along(signal.shape, LongerSide(prior, signal)));
  if (side > kLongestShortSide) {
    return Invalid("the matrix's shorter side is ", side, ", but may be at most ",
                   kLongestShortSide);
  }
  constexpr double kMatrices = 6;  // The order of the entries, and what one proximal map holds.
  return PriorOutline{.coefficients = signal,
                      .bytes = kMatrices * sizeof(double) * signal.space().reals()};
}

Prior Build(const PriorSpec& prior, const Layout& signal) {
  const Axes axes = LongerSide(prior, signal);
  std::vector<Index> order = OrderWithLast(signal.shape, axes);
  const Index rows = EntryCount(Along(signal.shape, axes));
  if (signal.field == Field::kComplex)
    return {.term = {nullptr,
                     std::make_shared<NuclearNorm<std::complex<double>>>(std::move(order), rows)}};
  return {.term = {nullptr, std::make_shared<NuclearNorm<double>>(std::move(order), rows)}};
}

}  // namespace

const PriorFamily kLowRankPrior = {
    .name = "low-rank", .takes_axes = true, .outline = Outline, .build = Build};

}  // namespace lacuna
