#include "core/certify/evidence/independent_columns.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/linalg/vectors.h"

namespace lacuna {

void TurnQuarter(std::span<const double> v, std::span<double> turned) {
  for (Index i = 0; i < std::ssize(v); i += 2) {
    turned[i] = -v[i + 1];
    turned[i + 1] = v[i];
  }
}

std::optional<SparseVector> IndependentColumns::Add(Index entry, Workspace& workspace) {
  const Index height = a_.height();
  const Index known = std::ssize(directions_);
  Buffer<double> v = a_.Columns(std::array{entry}, workspace);
  v.resize(height);
  const double norm = SafeNorm(v);
  if (norm == 0 || (!a_.written_out() && norm <= a_.negligible_norm())) {
    SparseVector zero{{entry}, std::vector<double>(a_.width(), 0.0)};
    zero.values.front() = 1;
    return zero;
  }
  for (double& value : v) value /= norm;
  v.resize(height + known + a_.width(), 0.0);
  v[height + known] = 1;
  entries_.push_back(entry);
  norms_.push_back(norm);

  const std::span<double> rest = std::span(v).first(height);
  for (int pass = 0; pass < 2; ++pass) {
    for (const Buffer<double>& direction : directions_) {
      AddScaled(-Dot(std::span(direction).first(height), rest), direction,
                std::span(v).first(direction.size()));
    }
  }
  const std::span<const double> coefficients = std::span(v).subspan(height);
  if (Norm(rest) <= kRankTolerance * Norm(coefficients)) {
    SparseVector null_vector = NullVector(coefficients);
    entries_.pop_back();
    norms_.pop_back();
    return null_vector;
  }
  SetScaled(1 / Norm(rest), v, v);
  if (a_.width() == 2) TurnQuarter(v, directions_.emplace_back(v.size()));
  directions_.push_back(std::move(v));
  return std::nullopt;
}

void IndependentColumns::Orthogonalise(std::span<double> v) const {
  for (const Buffer<double>& direction : directions_) {
    const std::span<const double> unit = std::span(direction).first(v.size());
    AddScaled(-Dot(unit, v), unit, v);
  }
}

SparseVector IndependentColumns::NullVector(std::span<const double> coefficients) const {
  std::vector<Index> order = FirstIndices(std::ssize(entries_));
  std::ranges::sort(order, {}, [this](Index i) { return entries_[i]; });
  const double least = std::ranges::min(norms_);
  SparseVector null_vector;
  for (const Index i : order) {
    null_vector.support.push_back(entries_[i]);
    for (const double value : coefficients.subspan(i * a_.width(), a_.width())) {
      null_vector.values.push_back(value * (least / norms_[i]));
    }
  }
  SetScaled(1 / MaxNorm(null_vector.values, a_.field()), null_vector.values, null_vector.values);
  return null_vector;
}

}  // namespace lacuna
