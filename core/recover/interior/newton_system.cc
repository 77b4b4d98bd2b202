#include "core/recover/interior/newton_system.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

// Each solve of the normal equations recovers more of what an ill-conditioned factor lost.
constexpr int kRefinements = 3;

// Rows that touch more than this share of the columns are summed as dense ones, many at a time.
constexpr Index kSparseShare = 4;
constexpr Index kDenseBatch = 256;

}  // namespace

void RowBlock::Multiply(std::span<const double> x, std::span<double> y) const {
  std::ranges::fill(y, 0.0);
  for (Index k = 0; k < std::ssize(columns); ++k) {
    for (Index i = 0; i < height; ++i) y[i] += values[k * height + i] * x[columns[k]];
  }
}

void RowBlock::AddTransposed(std::span<const double> y, std::span<double> x) const {
  for (Index k = 0; k < std::ssize(columns); ++k) {
    double sum = 0;
    for (Index i = 0; i < height; ++i) sum += values[k * height + i] * y[i];
    x[columns[k]] += sum;
  }
}

void NewtonSystem::FormNormalMatrix() {
  if (!normal_) normal_.emplace(unknowns_);
  normal_->Clear();
  Buffer<double> dense;
  const auto flush = [&] {
    if (!dense.empty()) normal_->AddOuterProducts(dense, unknowns_, workspace_);
    dense.clear();
  };
  for (const RowBlock& block : blocks_) {
    const Index count = std::ssize(block.columns);
    for (Index i = 0; i < block.height; ++i) {
      const double* row = block.values.data() + i;
      if (kSparseShare * count > unknowns_) {
        dense.resize(dense.size() + unknowns_, 0.0);
        for (Index k = 0; k < count; ++k)
          dense[dense.size() - unknowns_ + block.columns[k]] = row[k * block.height];
        if (std::ssize(dense) == kDenseBatch * unknowns_) flush();
        continue;
      }
      for (Index k = 0; k < count; ++k) {
        double* column = &normal_->At(0, block.columns[k]);
        for (Index l = k; l < count; ++l)
          column[block.columns[l]] += row[k * block.height] * row[l * block.height];
      }
    }
  }
  flush();
}

// With the largest rows first, pivoted QR is accurate row by row (Cox and Higham, 1998).
Buffer<double> NewtonSystem::SortedMatrix() {
  std::vector<double> peaks;
  for (const RowBlock& block : blocks_) {
    peaks.resize(peaks.size() + block.height, 0.0);
    for (Index i = 0; i < std::ssize(block.values); ++i) {
      double& peak = peaks[peaks.size() - block.height + i % block.height];
      peak = std::max(peak, std::abs(block.values[i]));
    }
  }
  const Index rows = std::ssize(peaks);
  order_ = Counting(rows);
  std::ranges::stable_sort(order_, std::greater<>(), [&](Index i) { return peaks[i]; });
  std::vector<Index> places(rows);
  for (Index i = 0; i < rows; ++i) places[order_[i]] = i;
  Buffer<double> matrix(rows * unknowns_, 0.0);
  Index first = 0;
  for (const RowBlock& block : blocks_) {
    for (Index i = 0; i < std::ssize(block.values); ++i)
      matrix[block.columns[i / block.height] * rows + places[first + i % block.height]] =
          block.values[i];
    first += block.height;
  }
  return matrix;
}

bool NewtonSystem::Factor(std::span<const RowBlock> blocks) {
  blocks_ = blocks;
  const auto interrupted = [&] { return monitor_.Interrupted(); };
  if (factorisation_ == Factorisation::kCholesky) {
    FormNormalMatrix();
    return normal_->Factor(workspace_, interrupted);
  }
  qr_.reset();
  Buffer<double> matrix = SortedMatrix();
  qr_ = PivotedQr::Factor(std::move(matrix), std::ssize(order_), /*cutoff=*/0, workspace_,
                          interrupted);
  return qr_.has_value();
}

Buffer<double> NewtonSystem::Solve(std::span<double> target) const {
  if (qr_) {
    std::vector<double> sorted = Gathered<double>(target, order_);
    Buffer<double> step = qr_->Solve(sorted);
    qr_->Rotate(sorted);
    std::fill_n(sorted.begin(), qr_->rank(), 0.0);
    qr_->RotateBack(sorted);
    for (Index i = 0; i < std::ssize(order_); ++i) target[order_[i]] = -sorted[i];
    return step;
  }
  Buffer<double> step(unknowns_, 0.0);
  Buffer<double> image(target.size());
  for (int round = 0; round < kRefinements; ++round) {
    Buffer<double> change(unknowns_, 0.0);
    Index first = 0;
    for (const RowBlock& block : blocks_)
      block.AddTransposed(target.subspan(std::exchange(first, first + block.height), block.height),
                          change);
    normal_->Solve(change);
    first = 0;
    for (const RowBlock& block : blocks_)
      block.Multiply(change, std::span(image).subspan(std::exchange(first, first + block.height),
                                                      block.height));
    AddScaled(1, change, step);
    AddScaled(-1, image, target);
  }
  SetScaled(-1, target, target);
  return step;
}

}  // namespace lacuna
