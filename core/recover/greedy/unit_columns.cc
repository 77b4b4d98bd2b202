#include "core/recover/greedy/unit_columns.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/linalg/column_kernels.h"
#include "core/linalg/random.h"
#include "core/linalg/vectors.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/sizes.h"
#include "core/recover/proof/least_squares.h"

namespace lacuna {
namespace {

constexpr Index kGramBlock = 128;

std::vector<double> ColumnNorms(const LinearOperator& op, Workspace& workspace) {
  constexpr Index kSamples = 16;
  constexpr int kProbes = 128;
  if (op.sizes() != nullptr && op.sizes()->exact) return op.sizes()->columns;
  const Index size = op.domain().size;
  if (CanFactor(op) && op.range().reals() < size) return ColumnNormsFromRows(op, workspace);
  RandomStream random(0, RandomUse::kSearch);
  std::vector<double> norms = ReadColumnNorms(
      op, random.Distinct(CanFactor(op) ? size : std::min(size, kSamples), size), workspace);
  if (std::ssize(norms) == size) return norms;
  // Estimates are off by a few per cent, so norms that look equal are better taken as equal.
  if (const auto [least, most] = std::ranges::minmax(norms); most < 1.1 * least)
    return std::vector(size, (least + most) / 2);
  return ProbeColumnNorms(op, workspace, kProbes);
}

}  // namespace

UnitColumns::UnitColumns(const OperatorPtr& original, bool shared, Workspace& workspace)
    : scales_(UnitScales(ColumnNorms(*original, workspace), original->traits().exact_entries)),
      op_(ScaleColumns(original, scales_)) {
  if (!shared) return;
  columns_ = AllColumns(*op_, workspace);
  const Index count = op_->domain().reals();
  const Index height = op_->range().reals();
  rough_rows_.resize(columns_.size());
  Eigen::Map<Eigen::MatrixXf> rows(rough_rows_.data(), count, height);
  rows =
      Eigen::Map<const Eigen::MatrixXd>(columns_.data(), height, count).transpose().cast<float>();
  gram_.resize(count * count);
  Eigen::Map<Eigen::MatrixXf> gram(gram_.data(), count, count);
  workspace.ForRanges(count, kGramBlock, [&](Index begin, Index end) {
    const Index width = end - begin;
    gram.block(0, begin, end, width).noalias() =
        rows.topRows(end) * rows.middleRows(begin, width).transpose();
    gram.block(begin, 0, width, begin) = gram.block(0, begin, begin, width).transpose();
  });
}

std::vector<Buffer<float>> UnitColumns::CorrelateUnits(
    std::span<const std::span<const double>> vectors) const {
  const Index height = op_->range().reals();
  Eigen::MatrixXf units = Eigen::MatrixXf::Zero(height, std::ssize(vectors));
  for (Index i = 0; i < units.cols(); ++i) {
    if (std::ssize(vectors[i]) != height) continue;
    const double norm = SafeNorm(vectors[i]);
    std::ranges::transform(vectors[i], units.col(i).data(),
                           [norm](double value) { return static_cast<float>(value / norm); });
  }
  const Eigen::MatrixXf products =
      Eigen::Map<const Eigen::MatrixXf>(rough_rows_.data(), op_->domain().reals(), height) * units;
  std::vector<Buffer<float>> each(vectors.size());
  for (Index i = 0; i < units.cols(); ++i) {
    if (std::ssize(vectors[i]) == height)
      each[i].assign(products.col(i).data(), products.col(i).data() + products.rows());
  }
  return each;
}

void UnitColumns::Correlate(std::span<const Index> places, std::span<const double> v,
                            double* dots) const {
  DotColumns({columns_.data(), std::ssize(v), std::ssize(v), places}, v, dots);
}

void UnitColumns::ApplyGram(std::span<const Index> places, std::span<const double> weights,
                            double factor, std::span<float> product, Workspace& workspace) const {
  const auto scaled = workspace.Borrow<float>(std::ssize(places));
  SetScaled(factor, weights, scaled);
  const Index count = std::ssize(product);
  SumColumns(ColumnList<float>{gram_.data(), count, count, places}, scaled.data(), product);
}

double UnitColumns::SharedBytes(const ModelOutline& outline) {
  constexpr Index kMostColumns = 4096;
  constexpr double kMostWork = 4e10;  // A second or so.
  const auto columns = static_cast<double>(outline.coefficients.reals());
  const double work = columns * columns * static_cast<double>(outline.measurements.reals());
  if (!outline.is_explicit || columns > kMostColumns || work > kMostWork) return 0;
  return sizeof(double) * columns * (0.5 * columns + 2.0 * outline.measurements.reals());
}

std::span<const double> UnitColumns::Columns(Index entry, Buffer<double>& spare,
                                             Workspace& workspace) const {
  const Index length = Width(op_->domain().field) * op_->range().reals();
  if (shared()) return std::span(columns_).subspan(entry * length, length);
  spare.resize(length);
  op_->CopyColumns({&entry, 1}, spare, workspace);
  return spare;
}

}  // namespace lacuna
