#include "core/recover/sparse/growing_support.h"

#include <algorithm>
#include <cmath>

#include "core/linalg/vectors.h"

namespace lacuna {

void GrowingSupport::SolveLower(std::span<double> v) const {
  for (Index i = 0; i < std::ssize(v); ++i) v[i] = (v[i] - Dot(Row(i), v.first(i))) / Pivot(i);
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
    std::vector<double> row;
    Correlate(column, row);
    SolveLower(row);
    const double left = Dot(column, column) - Dot(row, row);
    if (left <= kDependent) continue;
    factor_.insert(factor_.end(), row.begin(), row.end());
    factor_.push_back(std::sqrt(left));
    columns_.push_back(column);
    places_.push_back(entry * width + part);
  }
  return size() > before;
}

void GrowingSupport::Correlate(std::span<const double> v, std::vector<double>& dots) const {
  dots.reserve(size());
  for (Index i = std::ssize(dots); i < size(); ++i) dots.push_back(Dot(columns_[i], v));
}

std::vector<double> GrowingSupport::SolveGram(std::vector<double> v) const {
  SolveLower(v);
  for (Index i = size() - 1; i >= 0; --i) {
    v[i] /= Pivot(i);
    AddScaled(-v[i], Row(i), v);
  }
  return v;
}

void GrowingSupport::AddCombination(double factor, std::span<const double> weights,
                                    std::span<double> sum) const {
  for (Index i = 0; i < std::ssize(weights); ++i) AddScaled(factor * weights[i], columns_[i], sum);
}

void GrowingSupport::CorrelateAll(std::span<const double> weights,
                                  std::span<float> correlations) const {
  const auto whole = workspace_.Borrow<float>(std::ssize(correlations));
  std::ranges::fill(whole, 0.0F);
  for (Index i = 0; i < size(); ++i) whole[places_[i]] = static_cast<float>(weights[i]);
  source_.gram()->Apply(whole, correlations, workspace_);
}

}  // namespace lacuna
