#include "core/recover/sparse/unit_columns.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/linalg/normal_matrix.h"
#include "core/linalg/random.h"
#include "core/linalg/reduce.h"
#include "core/linalg/vectors.h"
#include "core/operators/dense_matrix.h"
#include "core/operators/scaling.h"
#include "core/operators/stacking.h"
#include "core/recover/least_squares.h"
#include "core/recover/search.h"

namespace lacuna {
namespace {

std::vector<double> NormsOf(const LinearOperator& op, std::span<const Index> entries,
                            Workspace& workspace) {
  const Index width = Width(op.domain().field);
  Buffer<double> columns(width * op.range().reals());
  std::vector<double> norms;
  for (const Index& entry : entries) {
    op.CopyColumns({&entry, 1}, columns, workspace);
    norms.push_back(SafeNorm(columns) / std::sqrt(width));
  }
  return norms;
}

std::vector<double> ColumnNorms(const LinearOperator& op, Workspace& workspace) {
  constexpr Index kSamples = 16;
  constexpr int kProbes = 128;
  if (!op.column_norms().empty()) return {op.column_norms().begin(), op.column_norms().end()};
  const Index size = op.domain().size;
  RandomStream random(0, RandomUse::kSearch);
  std::vector<double> norms = NormsOf(
      op, random.Distinct(CanFactor(op) ? size : std::min(size, kSamples), size), workspace);
  if (std::ssize(norms) == size) return norms;
  // Estimates are off by a few per cent, so norms that look equal are better taken as equal.
  if (const auto [least, most] = std::ranges::minmax(norms); most < 1.1 * least)
    return std::vector(size, (least + most) / 2);

  const Index width = Width(op.domain().field);
  Buffer<double> signs(op.range().reals());
  Buffer<double> probed(op.domain().reals());
  norms.assign(size, 0);
  for (int probe = 0; probe < kProbes; ++probe) {
    for (double& sign : signs) sign = random.Sign();
    op.ApplyAdjoint(signs, probed, workspace);
    for (Index j = 0; j < size; ++j)
      norms[j] += Squared(width, probed.data(), j) / (kProbes * width);
  }
  for (double& norm : norms) norm = std::sqrt(norm);
  return norms;
}

OperatorPtr GramOf(std::span<const double> columns, Index count, Workspace& workspace) {
  NormalMatrix lower(count);
  lower.AddOuterProducts(Transposed(columns, count, Field::kReal), count, workspace);
  Buffer<double> whole(count * count);
  workspace.ForRanges(count, 64, [&](Index begin, Index end) {
    for (Index j = 0; j < count; ++j) {
      for (Index i = begin; i < end; ++i)
        whole[i * count + j] = lower.At(std::max(i, j), std::min(i, j));
    }
  });
  return MakeDenseOperator({count, count, Field::kReal, SharedValues::Adopt(std::move(whole))},
                           Field::kReal, Field::kReal, workspace);
}

}  // namespace

UnitColumns::UnitColumns(const OperatorPtr& original, bool shared, Workspace& workspace)
    : scales_(UnitScales(ColumnNorms(*original, workspace))), op_(ScaleColumns(original, scales_)) {
  if (!shared) return;
  columns_ = AllColumns(*op_, workspace);
  gram_ = GramOf(columns_, op_->domain().reals(), workspace);
}

double UnitColumns::SharedBytes(const ModelOutline& outline) {
  constexpr Index kMostColumns = 4096;
  const auto columns = static_cast<double>(outline.coefficients.reals());
  if (!outline.is_explicit || columns > kMostColumns) return 0;
  return sizeof(double) * columns * (2.25 * columns + 2.0 * outline.measurements.reals());
}

std::span<const double> UnitColumns::Columns(Index entry, Buffer<double>& spare,
                                             Workspace& workspace) const {
  const Index length = Width(op_->domain().field) * op_->range().reals();
  if (gram_) return std::span(columns_).subspan(entry * length, length);
  spare.resize(length);
  op_->CopyColumns({&entry, 1}, spare, workspace);
  return spare;
}

}  // namespace lacuna
