// The entries of an explicit matrix as its caller laid them out, and the passes that read them.

#ifndef LACUNA_CORE_OPERATORS_MATRICES_DENSE_ENTRIES_H_
#define LACUNA_CORE_OPERATORS_MATRICES_DENSE_ENTRIES_H_

#include <span>
#include <vector>

#include "core/linalg/column_kernels.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct DenseMatrix {
  Index rows = 0;
  Index columns = 0;
  Field field = Field::kReal;
  SharedValues entries;
  bool computed = false;  // Whether the entries are products, with their rounding errors.
  bool column_major = false;
  Shared<float> floats = {};  // In place of `entries`.

  Index height() const { return rows * Width(field); }  // Reals in a column.
};

// Calls `function` with the entries, in whichever type they have.
template <typename Function>
auto WithEntries(const DenseMatrix& matrix, const Function& function) {
  if (matrix.floats.values.empty()) return function(matrix.entries.values);
  return function(matrix.floats.values);
}

// Writes the rows from `top` up to `bottom` of the chosen columns, `pitch` reals apart.
void GatherColumns(const DenseMatrix& matrix, std::span<const Index> chosen, Index top,
                   Index bottom, double* columns, Index pitch);

void CopyRow(const DenseMatrix& matrix, Index row, std::span<double> entries);

// Of each column. A norm is not finite if an entry is not.
struct ColumnSizes {
  std::vector<double> norms;
  std::vector<double> peaks;  // The largest real or imaginary part.
};

ColumnSizes MeasureColumns(const DenseMatrix& matrix, Workspace& workspace);

// The 16-bit column-major copy that float products read, and what is learnt in making it.
struct PackedMatrix {
  Buffer<PackedWord> words;
  std::vector<float> units;       // What each packed column is multiplied by.
  std::vector<double> row_sizes;  // As in EntrySizes.
};

PackedMatrix Pack16(const DenseMatrix& matrix, std::span<const double> norms,
                    std::span<const double> peaks, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_MATRICES_DENSE_ENTRIES_H_
