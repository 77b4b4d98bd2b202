#include "core/model/sensing/matrices.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <variant>

#include "core/linalg/validation.h"
#include "core/linalg/vectors.h"
#include "core/runtime/cancellation.h"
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

template <typename Matrix>
absl::StatusOr<OperatorOutline> OutlineSparse(const Matrix& matrix, Index count,
                                              const Layout& input) {
  LACUNA_RETURN_IF_ERROR(CheckSize(matrix, input));
  if (std::max(matrix.rows, matrix.columns) > kMostSparseLines) {
    return Invalid("matrix is ", matrix.rows, " x ", matrix.columns,
                   ", but a sparse one must have fewer than 2^31 rows and columns");
  }
  return OperatorOutline{.output = {{matrix.rows}, matrix.field},
                         .bytes = SparseBytes(matrix.rows, matrix.columns, count)};
}

// Row by row, so that the message is the same in any layout.
absl::Status CheckEntries(const DenseMatrix& matrix) {
  Buffer<double> entries(matrix.columns * Width(matrix.field));
  for (Index row = 0; row < matrix.rows; ++row) {
    Cancellation::Check();
    CopyRow(matrix, row, entries);
    const auto bad = std::ranges::find_if(entries, [](double v) { return !std::isfinite(v); });
    if (bad == entries.end()) continue;
    return Invalid("matrix[", row, ", ", (bad - entries.begin()) / Width(matrix.field), "] is ",
                   std::isnan(*bad) ? "NaN" : "infinite", ", but every entry must be finite");
  }
  return absl::OkStatus();
}

// These two check their copies, as a caller that shares its memory could change the originals.
absl::Status CopyStarts(const CompressedMatrix& matrix, Buffer<Index>& starts) {
  const Index lines = matrix.by_rows ? matrix.rows : matrix.columns;
  std::visit([&](const auto& given) { starts.assign(given.values.begin(), given.values.end()); },
             matrix.starts);
  if (std::ssize(starts) == lines + 1 && starts[0] == 0 && starts.back() == matrix.count &&
      std::ranges::is_sorted(starts))
    return absl::OkStatus();
  return Invalid("compressed_matrix.starts must be ", lines + 1, " numbers that rise from 0 to ",
                 matrix.count, ", the number of entries");
}

template <typename T>
absl::Status CopyPlaces(std::span<const T> given, Index count, CompressedLines& lines) {
  if (std::ssize(given) != count)
    return Invalid("compressed_matrix has ", given.size(), " indices, but ", count, " entries");
  lines.places.resize(count);
  std::int32_t* places = lines.places.data();
  const auto length = static_cast<T>(lines.length);
  std::int32_t least = 0;
  for (Index k = 0; k < count; ++k) {
    const T place = given[k];
    places[k] = place >= 0 && place < length ? static_cast<std::int32_t>(place) : -1;
    least = std::min(least, places[k]);
  }
  if (least == 0) return absl::OkStatus();
  return Invalid("compressed_matrix has the index ",
                 given[std::find(places, places + count, -1) - places],
                 ", but each must be from 0 to ", lines.length - 1);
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
  const Index reals = WithEntries(matrix, [](auto entries) { return std::ssize(entries); });
  const Index row_reals = matrix.columns * Width(matrix.field);
  if (reals % row_reals != 0 || reals / row_reals != matrix.rows) {
    return Invalid("matrix has ", reals / Width(matrix.field), " entries, but its shape is ",
                   matrix.rows, " x ", matrix.columns);
  }
  OperatorPtr op = BuildDense(matrix, input, context);
  // Building has read every entry for the norms, which saves a pass where all is well.
  if (!std::isfinite(MaxNorm(op->sizes()->columns, Field::kReal)))
    LACUNA_RETURN_IF_ERROR(CheckEntries(matrix));
  return op;
}

absl::StatusOr<OperatorOutline> Outline(const SparseMatrix& matrix, const Layout& input) {
  return OutlineSparse(matrix, std::ssize(matrix.positions), input);
}

absl::StatusOr<OperatorPtr> Build(const SparseMatrix& matrix, const Layout& input,
                                  const BuildContext& /*context*/) {
  const Index count = std::ssize(matrix.positions);
  if (std::ssize(matrix.entries.values) != count * Width(matrix.field)) {
    return Invalid("sparse_matrix has ", count, " indices, but another number of entries");
  }
  for (const Index position : matrix.positions) {
    if (position < 0 || position >= matrix.rows * matrix.columns) {
      return Invalid("sparse_matrix has the index ", position, ", which is outside ", matrix.rows,
                     " x ", matrix.columns);
    }
  }
  LACUNA_RETURN_IF_ERROR(
      CheckFinite("sparse_matrix.entries", matrix.entries.values, {count}, matrix.field));
  return MakeSparseOperator(matrix, std::max(input.field, matrix.field));
}

absl::StatusOr<OperatorOutline> Outline(const CompressedMatrix& matrix, const Layout& input) {
  return OutlineSparse(matrix, matrix.count, input);
}

absl::StatusOr<OperatorPtr> Build(const CompressedMatrix& matrix, const Layout& input,
                                  const BuildContext& /*context*/) {
  CompressedLines lines{
      matrix.by_rows ? matrix.columns : matrix.rows, matrix.field, {}, {}, matrix.entries};
  LACUNA_RETURN_IF_ERROR(CopyStarts(matrix, lines.starts));
  LACUNA_RETURN_IF_ERROR(
      std::visit([&](const auto& given) { return CopyPlaces(given.values, matrix.count, lines); },
                 matrix.places));
  LACUNA_RETURN_IF_ERROR(CheckFinite("compressed_matrix.entries", matrix.entries.values,
                                     {matrix.count}, matrix.field));
  if (matrix.by_rows) lines = Crossed(lines);
  return MakeSparseOperator(std::move(lines), std::max(input.field, matrix.field));
}

}  // namespace lacuna
