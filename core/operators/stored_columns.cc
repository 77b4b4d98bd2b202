#include "core/operators/stored_columns.h"

#include "core/linalg/sparse_kernels.h"
#include "core/linalg/vectors.h"

namespace lacuna {

double StoredColumns::Dot(Index j, std::span<const double> v) const {
  if (dense) return lacuna::Dot(entries(j), v.subspan(top, entries(j).size()));
  return SparseDot(entries(j), rows.data() + starts[j], v.data());
}

void StoredColumns::AddTo(Index j, double factor, std::span<double> v) const {
  if (dense) return AddScaled(factor, entries(j), v.subspan(top, entries(j).size()));
  AddSparse(factor, entries(j), rows.data() + starts[j], v.data());
}

void StoredColumns::ScaleColumns(std::span<const double> scales) {
  for (Index j = 0; j < count(); ++j) {
    for (double& value : entries(j)) value *= scales[j];
    if (!own.empty()) own[j] *= scales[j];
    for (Index k = j * directions; k < (j + 1) * directions; ++k) shares[k] *= scales[j];
  }
}

void StoredColumns::ScaleRows(std::span<const double> scales) {
  for (Index k = 0; k < std::ssize(rows); ++k) values[k] *= scales[rows[k]];
  for (Index j = 0; dense && j < count(); ++j) {
    for (Index i = 0; i < starts[j + 1] - starts[j]; ++i) values[starts[j] + i] *= scales[top + i];
  }
}

}  // namespace lacuna
