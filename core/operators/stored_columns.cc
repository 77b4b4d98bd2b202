#include "core/operators/stored_columns.h"

#include "core/linalg/vectors.h"

namespace lacuna {

double StoredColumns::Dot(Index j, std::span<const double> v) const {
  if (dense) return lacuna::Dot(entries(j), v.first(height));
  double sum = 0;
  for (Index k = starts[j]; k < starts[j + 1]; ++k) sum += values[k] * v[rows[k]];
  return sum;
}

void StoredColumns::AddTo(Index j, double factor, std::span<double> v) const {
  if (dense) return AddScaled(factor, entries(j), v.first(height));
  for (Index k = starts[j]; k < starts[j + 1]; ++k) v[rows[k]] += factor * values[k];
}

void StoredColumns::ScaleColumns(std::span<const double> scales) {
  for (Index j = 0; j < count(); ++j) {
    SetScaled(scales[j], entries(j), entries(j));
    if (!own.empty()) own[j] *= scales[j];
    for (Index k = j * directions; k < (j + 1) * directions; ++k) shares[k] *= scales[j];
  }
}

void StoredColumns::ScaleRows(std::span<const double> scales) {
  for (Index k = 0; k < std::ssize(rows); ++k) values[k] *= scales[rows[k]];
  for (Index j = 0; dense && j < count(); ++j) {
    for (Index i = 0; i < height; ++i) values[starts[j] + i] *= scales[i];
  }
}

}  // namespace lacuna
