#include "core/operators/matrices/dense_matrix.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/column_kernels.h"
#include "core/linalg/column_matrix.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

// Columns are transposed out of the rows in tiles that stay in the first-level cache.
constexpr Index kTileColumns = 32;
constexpr Index kTileRows = 8;

template <Index kWidth>
void GatherRows(const DenseMatrix& matrix, std::span<const Index> chosen, Index top, Index bottom,
                double* columns) {
  const Index stride = matrix.columns * kWidth;
  const Index height = matrix.rows * kWidth;
  for (; top < bottom; top += kTileRows) {
    const double* entries = matrix.entries.values.data() + top * stride;
    const Index rows = std::min(kTileRows, bottom - top);
    double* out = columns + top * kWidth;
    for (const Index j : chosen) {
      for (Index row = 0; row < rows; ++row) {
        for (Index k = 0; k < kWidth; ++k)
          out[row * kWidth + k] = entries[row * stride + j * kWidth + k];
      }
      out += height;
    }
  }
}

// Writes some rows of the chosen columns, which lie one after another in the matrix's own field.
void Gather(const DenseMatrix& matrix, std::span<const Index> chosen, Index top, Index bottom,
            double* columns) {
  (matrix.field == Field::kComplex ? GatherRows<2> : GatherRows<1>)(matrix, chosen, top, bottom,
                                                                    columns);
}

// to = conj(from). A missing imaginary part is zero, and one that has no place is dropped.
void Conjugate(std::span<const double> from, std::span<double> to, Index size) {
  const Index from_width = std::ssize(from) / size;
  const Index to_width = std::ssize(to) / size;
  for (Index j = 0; j < size; ++j) {
    to[j * to_width] = from[j * from_width];
    if (to_width == 2) to[2 * j + 1] = from_width == 2 ? -from[2 * j + 1] : 0.0;
  }
}

void RaisePeaks(std::span<const double> column, double norm, double* peaks) {
  const double scale = std::isnormal(norm) ? 1 / norm : 0;
  const Index height = std::ssize(column);
#pragma omp simd
  for (Index i = 0; i < height; ++i) {
    const double size = scale * std::abs(column[i]);
    peaks[i] = size > peaks[i] ? size : peaks[i];
  }
}

class DenseOperator final : public LinearOperator {
 public:
  DenseOperator(DenseMatrix matrix, Field domain, Field range, Workspace& workspace)
      : LinearOperator({matrix.columns, domain}, {matrix.rows, range},
                       {.stored = true, .exact_entries = !matrix.computed}),
        matrix_(std::move(matrix)),
        height_(matrix_.rows * Width(matrix_.field)),
        counting_(Counting(std::max(matrix_.rows, matrix_.columns))),
        packed_(PackedLength(height_) * matrix_.columns),
        factors_(matrix_.columns) {
    Pack(workspace);
    mutable_traits().norm_bound = kBoundMargin * SafeNorm(sizes_.columns);  // Frobenius' norm.
  }

  const DenseMatrix& matrix() const { return matrix_; }
  const EntrySizes* sizes() const override { return &sizes_; }
  OperatorPtr Restrict(std::span<const Index> entries) const override;

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const override {
    if (range().field == Field::kReal ||
        (matrix_.field != domain().field && height_ == range().reals())) {
      GatherColumns(entries, columns, workspace);  // The stored columns are the real matrix's.
      return;
    }
    const auto stored = workspace.Borrow<double>(std::ssize(entries) * height_);
    GatherColumns(entries, stored, workspace);
    double* out = columns.data();
    for (Index c = 0; c < std::ssize(entries); ++c) {
      const bool complex = matrix_.field == Field::kComplex;
      const double* column = &stored[c * height_];
      for (Index part = 0; part < Width(domain().field); ++part) {
        for (Index row = 0; row < matrix_.rows; ++row) {
          const double re = complex ? column[2 * row] : column[row];
          const double im = complex ? column[2 * row + 1] : 0.0;
          *out++ = part == 0 ? re : -im;
          *out++ = part == 0 ? im : re;
        }
      }
    }
  }

  std::optional<StoredColumns> Columns(std::span<const Index> entries,
                                       Workspace& workspace) const override {
    if (range().field == Field::kComplex) return std::nullopt;
    StoredColumns stored{
        .height = height_, .dense = true, .values = Buffer<double>(height_ * entries.size())};
    for (Index j = 1; j <= std::ssize(entries); ++j) stored.starts.push_back(j * height_);
    if (!entries.empty()) GatherColumns(entries, stored.values, workspace);
    return stored;
  }

  void GatherColumns(std::span<const Index> chosen, std::span<double> columns,
                     Workspace& workspace) const {
    const Index tiles = 1 + (1 << 11) / (1 + std::ssize(chosen));
    workspace.ForRanges(matrix_.rows, tiles * kTileRows, [&](Index top, Index bottom) {
      Gather(matrix_, chosen, top, bottom, columns.data());
    });
  }

  ColumnMatrix<PackedWord> Packed(std::span<const Index> chosen) const {
    return {.columns = {packed_.data(), height_, PackedLength(height_), chosen},
            .field = matrix_.field,
            .factors = factors_};
  }

  // A view of what GatherColumns wrote.
  ColumnMatrix<double> ViewOf(std::span<const double> columns) const {
    return {.columns = {columns.data(), height_, height_, First(std::ssize(columns) / height_)},
            .field = matrix_.field,
            .factors = {}};
  }

  Index height() const { return height_; }

 private:
  std::span<const Index> First(Index count) const { return std::span(counting_).first(count); }

  void Pack(Workspace& workspace) {
    const Index tile = std::min(kTileColumns, matrix_.columns) * height_;
    const Index tiles = (matrix_.columns + kTileColumns - 1) / kTileColumns;
    Buffer<double> scratch(tile * (tiles > 1 ? workspace.lanes() : 1));
    Buffer<double> peaks(std::ssize(scratch) / tile * height_, 0.0);  // Of the rows, by lane.
    sizes_.columns.resize(matrix_.columns);
    workspace.ForParts(tiles, [&](Index part, int lane) {
      const Index begin = part * kTileColumns;
      const Index end = std::min(begin + kTileColumns, matrix_.columns);
      double* columns = &scratch[lane * tile];
      Gather(matrix_, First(end).subspan(begin), 0, matrix_.rows, columns);
      for (Index j = begin; j < end; ++j) {
        const std::span<const double> column(columns + (j - begin) * height_, height_);
        factors_[j] = static_cast<float>(PackColumn(column, &packed_[j * PackedLength(height_)]));
        sizes_.columns[j] = SafeNorm(column);
        RaisePeaks(column, sizes_.columns[j], &peaks[lane * height_]);
      }
    });
    sizes_.rows.assign(matrix_.rows, 0.0);
    for (Index i = 0; i < std::ssize(peaks); ++i) {
      double& peak = sizes_.rows[i % height_ / Width(matrix_.field)];
      peak = std::max(peak, peaks[i]);
    }
  }

  // The rows are the columns of the transpose T, and A x = conj(T* conj(x)).
  ColumnMatrix<double> RowsAsColumns() const {
    const Index length = matrix_.columns * Width(matrix_.field);
    return {.columns = {matrix_.entries.values.data(), length, length, First(matrix_.rows)},
            .field = matrix_.field,
            .factors = {}};
  }

  // Reads only the entries that meet a non-zero, if that skips most of the cache lines.
  bool ForwardIfSparse(std::span<const double> x, std::span<double> y, Workspace& workspace) const {
    constexpr Index kSparseShare = 16;
    const auto support = workspace.Borrow<Index>(matrix_.columns);
    const Index count = FindSupport(x, domain().field, support);
    if (range().field == Field::kComplex || count * kSparseShare > matrix_.columns) return false;
    workspace.ForRanges(matrix_.rows, 1 + (1 << 13) / (count + 1), [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        const double* entries = &matrix_.entries.values[row * matrix_.columns];
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (Index k = 0; k < count; ++k) sum += entries[support[k]] * x[support[k]];
        y[row] = sum;
      }
    });
    return true;
  }

  void Forward(std::span<const double> x, std::span<double> y,
               Workspace& workspace) const override {
    if (ForwardIfSparse(x, y, workspace)) return;
    const auto wide = workspace.Borrow<double>(matrix_.columns * Width(range().field));
    Conjugate(x, wide, matrix_.columns);
    RowsAsColumns().MultiplyAdjoint(wide, y, workspace);
    Conjugate(y, y, matrix_.rows);
  }

  void Backward(std::span<const double> y, std::span<double> x,
                Workspace& workspace) const override {
    const auto conjugated = workspace.Borrow<double>(range().reals());
    const auto wide = workspace.Borrow<double>(matrix_.columns * Width(range().field));
    Conjugate(y, conjugated, matrix_.rows);
    RowsAsColumns().Multiply(conjugated, wide, workspace);
    Conjugate(wide, x, matrix_.columns);
  }

  void Forward(std::span<const float> x, std::span<float> y, Workspace& workspace) const override {
    Packed(First(matrix_.columns)).Multiply(x, y, workspace);
  }

  void Backward(std::span<const float> y, std::span<float> x, Workspace& workspace) const override {
    Packed(First(matrix_.columns)).MultiplyAdjoint(y, x, workspace);
  }

  DenseMatrix matrix_;
  Index height_;  // Reals in a stored column.
  std::vector<Index> counting_;
  Buffer<PackedWord> packed_;
  std::vector<float> factors_;
  EntrySizes sizes_;
};

// Float products use the whole matrix's packed columns in place. The first double product gathers
// the exact columns, which costs about one pass over the matrix.
class DenseColumns final : public LinearOperator {
 public:
  DenseColumns(const DenseOperator& whole, std::span<const Index> entries)
      : LinearOperator({std::ssize(entries), whole.domain().field}, whole.range(),
                       {.norm_bound = whole.traits().norm_bound,
                        .exact_entries = whole.traits().exact_entries}),
        whole_(whole),
        entries_(entries.begin(), entries.end()) {}

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const override {
    whole_.CopyColumns(Gathered<Index>(entries_, entries), columns, workspace);
  }

 private:
  ColumnMatrix<double> Exact(Workspace& workspace) const {
    std::call_once(gathered_, [&] {
      exact_.resize(entries_.size() * whole_.height());
      whole_.GatherColumns(entries_, exact_, workspace);
    });
    return whole_.ViewOf(exact_);
  }

  void Forward(std::span<const double> x, std::span<double> y,
               Workspace& workspace) const override {
    Exact(workspace).Multiply(x, y, workspace);
  }
  void Backward(std::span<const double> y, std::span<double> x,
                Workspace& workspace) const override {
    Exact(workspace).MultiplyAdjoint(y, x, workspace);
  }
  void Forward(std::span<const float> x, std::span<float> y, Workspace& workspace) const override {
    whole_.Packed(entries_).Multiply(x, y, workspace);
  }
  void Backward(std::span<const float> y, std::span<float> x, Workspace& workspace) const override {
    whole_.Packed(entries_).MultiplyAdjoint(y, x, workspace);
  }

  const DenseOperator& whole_;
  std::vector<Index> entries_;
  mutable std::once_flag gathered_;
  mutable Buffer<double> exact_;
};

OperatorPtr DenseOperator::Restrict(std::span<const Index> entries) const {
  if (2 * std::ssize(entries) > matrix_.columns) return nullptr;
  return std::make_shared<DenseColumns>(*this, entries);
}

}  // namespace

OperatorPtr MakeDenseOperator(DenseMatrix matrix, Field domain, Field range, Workspace& workspace) {
  return std::make_shared<DenseOperator>(std::move(matrix), domain, range, workspace);
}

const DenseMatrix* StoredMatrix(const LinearOperator& op) {
  const auto* dense = dynamic_cast<const DenseOperator*>(&op);
  return dense != nullptr ? &dense->matrix() : nullptr;
}

}  // namespace lacuna
