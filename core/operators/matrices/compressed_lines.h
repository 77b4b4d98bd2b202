// The rows or the columns of a sparse matrix, one after another.

#ifndef LACUNA_CORE_OPERATORS_MATRICES_COMPRESSED_LINES_H_
#define LACUNA_CORE_OPERATORS_MATRICES_COMPRESSED_LINES_H_

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "core/runtime/buffer.h"
#include "core/runtime/space.h"

namespace lacuna {

// A sparse matrix has at most so many rows, and so many columns.
inline constexpr Index kMostSparseLines = std::numeric_limits<std::int32_t>::max();

struct CompressedLines {
  Index length = 0;  // Of a line.
  Field field = Field::kReal;
  Buffer<Index> starts;         // Of each line among the places, and their end.
  Buffer<std::int32_t> places;  // Of the entries within their lines.
  SharedValues entries;

  Index count() const { return std::ssize(starts) - 1; }
  std::span<const double> values(Index line) const {
    return entries.values.subspan(starts[line] * Width(field),
                                  (starts[line + 1] - starts[line]) * Width(field));
  }
  const std::int32_t* places_of(Index line) const { return places.data() + starts[line]; }
};

// The rows of a matrix whose entries lie at flat row-major positions.
CompressedLines RowsAt(std::span<const Index> positions, std::span<const double> entries,
                       Index rows, Index columns, Field field);

// Columns from rows, or rows from columns. The places in each line ascend.
CompressedLines Crossed(const CompressedLines& lines);

// The same lines with strictly ascending places. Entries at the same place add up.
CompressedLines Canonical(CompressedLines lines);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_MATRICES_COMPRESSED_LINES_H_
