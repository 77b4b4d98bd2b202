#include "core/model/sensing/matrices.h"

#include <algorithm>
#include <utility>

#include "core/linalg/validation.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

template <typename Matrix>
absl::Status CheckSize(const Matrix& matrix, const Layout& input) {
  if (matrix.rows < 1 || matrix.rows > kMaxEntries) {
    return Invalid("matrix has ", matrix.rows, " rows, but must have from 1 to 2^48");
  }
  if (matrix.columns != input.size()) {
    return Invalid("matrix has ", matrix.columns, " columns, but a signal of shape ",
                   ShapeText(input.shape), " has ", input.size(), " entries");
  }
  return absl::OkStatus();
}

}  // namespace

OperatorOutline OutlineDense(Index rows, Index columns, Field field, bool drawn) {
  constexpr double kPackedShare = 0.25;  // The 16-bit copy.
  constexpr double kBytesPerLine = 64;   // A column's padding, norm and scale, or a row's index.
  const double entries = 1.0 * rows * columns * Width(field) * sizeof(double);
  return {.output = {{rows}, field},
          .bytes = ((drawn ? 1 : 0) + kPackedShare) * entries + kBytesPerLine * (rows + columns),
          .stored = true};
}

double SparseBytes(double rows, double columns, double non_zeros) {
  constexpr double kBytesPerNonZero = 64;  // Its position and value: by row, by column, as given.
  constexpr double kBytesPerLine = 40;     // Where it starts, its size, and scratch to find that.
  return kBytesPerNonZero * non_zeros + kBytesPerLine * (rows + columns);
}

OperatorPtr BuildDense(DenseMatrix matrix, const Layout& input, const BuildContext& context) {
  const Field range = std::max(matrix.field, input.field);
  return MakeDenseOperator(std::move(matrix), input.field, range, context.workspace);
}

absl::StatusOr<OperatorOutline> Outline(const DenseMatrix& matrix, const Layout& input) {
  LACUNA_RETURN_IF_ERROR(CheckSize(matrix, input));
  return OutlineDense(matrix.rows, matrix.columns, matrix.field, /*drawn=*/false);
}

absl::StatusOr<OperatorPtr> Build(const DenseMatrix& matrix, const Layout& input,
                                  const BuildContext& context) {
  const Index reals = std::ssize(matrix.entries.values);
  const Index row_reals = matrix.columns * Width(matrix.field);
  if (reals % row_reals != 0 || reals / row_reals != matrix.rows) {
    return Invalid("matrix has ", reals / Width(matrix.field), " entries, but its shape is ",
                   matrix.rows, " x ", matrix.columns);
  }
  LACUNA_RETURN_IF_ERROR(
      CheckFinite("matrix", matrix.entries.values, {matrix.rows, matrix.columns}, matrix.field));
  return BuildDense(matrix, input, context);
}

absl::StatusOr<OperatorOutline> Outline(const SparseMatrix& matrix, const Layout& input) {
  LACUNA_RETURN_IF_ERROR(CheckSize(matrix, input));
  return OperatorOutline{
      .output = {{matrix.rows}, matrix.field},
      .bytes = SparseBytes(matrix.rows, matrix.columns, std::ssize(matrix.positions))};
}

absl::StatusOr<OperatorPtr> Build(const SparseMatrix& matrix, const Layout& input,
                                  const BuildContext& /*context*/) {
  const Index count = std::ssize(matrix.positions);
  if (std::ssize(matrix.entries.values) != count * Width(matrix.field)) {
    return Invalid("sparse_matrix has ", count, " indices, but another number of entries");
  }
  for (const Index position : matrix.positions) {
    if (position < 0 || position / matrix.columns >= matrix.rows) {
      return Invalid("sparse_matrix has the index ", position, ", which is outside ", matrix.rows,
                     " x ", matrix.columns);
    }
  }
  LACUNA_RETURN_IF_ERROR(
      CheckFinite("sparse_matrix.entries", matrix.entries.values, {count}, matrix.field));
  return MakeSparseOperator(matrix, std::max(input.field, matrix.field));
}

}  // namespace lacuna
