#include "core/recover/greedy/growing_support.h"

#include <algorithm>
#include <cmath>

#include "core/linalg/vectors.h"

namespace lacuna {

void GrowingSupport::SolveLower(std::span<double> v, Index known) const {
  for (Index i = known; i < std::ssize(v); ++i) {
    const double* row = Row(i);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index j = 0; j < i; ++j) sum += row[j] * v[j];
    v[i] = (v[i] - sum) * InversePivot(i);
  }
}

void GrowingSupport::SolveUpper(std::span<double> v) const {
  for (Index i = size() - 1; i >= 0; --i) {
    const double* row = Row(i);
    const double value = v[i] *= InversePivot(i);
#pragma omp simd
    for (Index j = 0; j < i; ++j) v[j] -= value * row[j];
  }
}

void GrowingSupport::SolveGram(std::span<double> v) const {
  SolveLower(v);
  SolveUpper(v);
}

bool GrowingSupport::Add(Index entry) {
  constexpr double kDependent = 1e-13;  // Of a column's squared norm.
  const Index width = Width(source_.op().domain().field);
  const Index height = source_.op().range().reals();
  const std::span<const double> columns =
      source_.Columns(entry, copies_.emplace_back(), workspace_);
  const Index before = size();
  for (Index part = 0; part < width; ++part) {
    const std::span<const double> column = columns.subspan(part * height, height);
    row_.clear();
    Correlate(column, row_);
    SolveLower(row_);
    const double left = Dot(column, column) - Dot(row_, row_);
    if (left <= kDependent) continue;
    factor_.insert(factor_.end(), row_.begin(), row_.end());
    factor_.push_back(1 / std::sqrt(left));
    columns_.push_back(column);
    places_.push_back(entry * width + part);
  }
  return size() > before;
}

void GrowingSupport::Correlate(std::span<const double> v, std::vector<double>& dots) const {
  const Index known = std::ssize(dots);
  dots.resize(size());
  if (source_.shared()) {
    source_.Correlate(places().subspan(known), v, dots.data() + known);
  } else {
    for (Index i = known; i < size(); ++i) dots[i] = Dot(columns_[i], v);
  }
}

void GrowingSupport::AddCombination(double factor, std::span<const double> weights,
                                    std::span<double> sum) const {
  for (Index i = 0; i < std::ssize(weights); ++i) AddScaled(factor * weights[i], columns_[i], sum);
}

}  // namespace lacuna
