// Some columns of a real matrix, for solvers that work on one column at a time.

#ifndef LACUNA_CORE_OPERATORS_STORED_COLUMNS_H_
#define LACUNA_CORE_OPERATORS_STORED_COLUMNS_H_

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "core/runtime/buffer.h"
#include "core/runtime/space.h"

namespace lacuna {

// Of dense columns, only the rows from `top` up to `bottom` need be taken.
struct ColumnChoice {
  std::span<const Index> entries;
  Index top = 0;
  Index bottom = std::numeric_limits<Index>::max();
};

// Column j is its stored entries, then perhaps one entry in a further row that is its own, and all
// of that less its shares of some orthonormal directions. So a ridge or centring leaves it sparse.
struct StoredColumns {
  Index height = 0;                 // Rows among which the stored entries lie.
  std::vector<Index> starts = {0};  // Of each column among the values, and their end.
  bool dense = false;               // Then every row from `top` on is stored, and `rows` is empty.
  Index top = 0;
  std::vector<std::int32_t> rows = {};  // Distinct within a column.
  Buffer<double> values = {};
  std::vector<double> own = {};  // Empty, or one for each column.
  Index directions = 0;
  std::vector<double> shares = {};  // That many for each column.

  Index count() const { return std::ssize(starts) - 1; }
  std::span<double> entries(Index j) {
    return std::span(values).subspan(starts[j], starts[j + 1] - starts[j]);
  }
  std::span<const double> entries(Index j) const {
    return std::span(values).subspan(starts[j], starts[j + 1] - starts[j]);
  }
  std::span<const double> shares_of(Index j) const {
    return std::span(shares).subspan(j * directions, directions);
  }
  double own_of(Index j) const { return own.empty() ? 0 : own[j]; }

  // The product of the stored entries of column j with v, and v += factor times those entries.
  double Dot(Index j, std::span<const double> v) const;
  void AddTo(Index j, double factor, std::span<double> v) const;

  void ScaleColumns(std::span<const double> scales);
  void ScaleRows(std::span<const double> scales);  // Before any own entries or shares.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_STORED_COLUMNS_H_
