#include "core/operators/matrices/dense_matrix.h"

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/column_kernels.h"
#include "core/linalg/column_matrix.h"
#include "core/linalg/vectors.h"
#include "core/runtime/lazy.h"

namespace lacuna {
namespace {

// to = conj(from). A missing imaginary part is zero, and one that has no place is dropped.
void Conjugate(std::span<const double> from, std::span<double> to, Index size) {
  const Index from_width = std::ssize(from) / size;
  const Index to_width = std::ssize(to) / size;
  for (Index j = 0; j < size; ++j) {
    to[j * to_width] = from[j * from_width];
    if (to_width == 2) to[2 * j + 1] = from_width == 2 ? -from[2 * j + 1] : 0.0;
  }
}

class DenseOperator final : public LinearOperator {
 public:
  DenseOperator(DenseMatrix matrix, Field domain, Field range, Workspace& workspace)
      : LinearOperator({matrix.columns, domain}, {matrix.rows, range},
                       {.stored = true, .exact_entries = !matrix.computed}),
        matrix_(std::move(matrix)),
        height_(matrix_.height()),
        counting_(Counting(std::max(matrix_.rows, matrix_.columns))) {
    ColumnSizes measured = MeasureColumns(matrix_, workspace);
    peaks_ = std::move(measured.peaks);
    sizes_ = {std::move(measured.norms), [this](Workspace& own) { return Packed(own).row_sizes; }};
    mutable_traits().norm_bound = kBoundMargin * SafeNorm(sizes_.columns);  // Frobenius' norm.
  }

  const DenseMatrix& matrix() const { return matrix_; }
  const EntrySizes* sizes() const override { return &sizes_; }
  OperatorPtr Restrict(std::span<const Index> entries) const override;

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const override {
    if (range().field == Field::kReal ||
        (matrix_.field != domain().field && height_ == range().reals())) {
      Gather({entries}, columns, workspace);  // The stored columns are the real matrix's.
      return;
    }
    const auto stored = workspace.Borrow<double>(std::ssize(entries) * height_);
    Gather({entries}, stored, workspace);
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

  std::optional<StoredColumns> Columns(const ColumnChoice& choice,
                                       Workspace& workspace) const override {
    if (range().field == Field::kComplex) return std::nullopt;
    const Index bottom = std::min(choice.bottom, height_);
    const Index length = bottom - choice.top;
    StoredColumns stored{.height = height_,
                         .dense = true,
                         .top = choice.top,
                         .values = Buffer<double>(length * choice.entries.size())};
    for (Index j = 1; j <= std::ssize(choice.entries); ++j) stored.starts.push_back(j * length);
    if (!choice.entries.empty())
      Gather({choice.entries, choice.top, bottom}, stored.values, workspace);
    return stored;
  }

  void Gather(const ColumnChoice& choice, std::span<double> columns, Workspace& workspace) const {
    constexpr Index kRowUnit = 8;
    constexpr Index kUnitsPerPart = 1 << 11;
    const Index rows = std::min(choice.bottom, matrix_.rows) - choice.top;
    const Index width = Width(matrix_.field);
    const Index count = std::ssize(choice.entries);
    if (matrix_.column_major) {
      workspace.ForRanges(count, 1 + kUnitsPerPart * kRowUnit / rows, [&](Index begin, Index end) {
        GatherColumns(matrix_, choice.entries.subspan(begin, end - begin), choice.top,
                      choice.top + rows, &columns[begin * rows * width], rows * width);
      });
      return;
    }
    workspace.ForRanges(
        rows, (2 + kUnitsPerPart / (1 + count)) * kRowUnit, [&](Index begin, Index end) {
          GatherColumns(matrix_, choice.entries, choice.top + begin, choice.top + end,
                        columns.data() + begin * width, rows * width);
        });
  }

  ColumnMatrix<PackedWord> PackedColumns(std::span<const Index> chosen,
                                         Workspace& workspace) const {
    const PackedMatrix& packed = Packed(workspace);
    return {.columns = {packed.words.data(), height_, PackedLength(height_), chosen},
            .field = matrix_.field,
            .factors = packed.units};
  }

  // A view of what Gather wrote.
  ColumnMatrix<double> ViewOf(std::span<const double> columns) const {
    return {.columns = {columns.data(), height_, height_, First(std::ssize(columns) / height_)},
            .field = matrix_.field,
            .factors = {}};
  }

  Index height() const { return height_; }

 private:
  std::span<const Index> First(Index count) const { return std::span(counting_).first(count); }

  const PackedMatrix& Packed(Workspace& workspace) const {
    return packed_.Get([&] { return Pack16(matrix_, sizes_.columns, peaks_, workspace); });
  }

  // The stored lines as columns. If they are rows, that is the transpose T, and A x = conj(T*
  // conj(x)).
  template <typename T>
  ColumnMatrix<T> Lines(std::span<const T> entries) const {
    const Index count = matrix_.column_major ? matrix_.columns : matrix_.rows;
    const Index length = std::ssize(entries) / count;
    return {.columns = {entries.data(), length, length, First(count)},
            .field = matrix_.field,
            .factors = {}};
  }

  // Reads only the entries that meet a non-zero, if that skips most of the cache lines.
  template <typename T>
  bool ForwardIfSparse(std::span<const T> entries, std::span<const double> x, std::span<double> y,
                       Workspace& workspace) const {
    constexpr Index kSparseShare = 16;
    const auto support = workspace.Borrow<Index>(matrix_.columns);
    const Index count = FindSupport(x, domain().field, support);
    if (range().field == Field::kComplex || count * kSparseShare > matrix_.columns) return false;
    workspace.ForRanges(matrix_.rows, 1 + (1 << 13) / (count + 1), [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const T* row = &entries[i * matrix_.columns];
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (Index k = 0; k < count; ++k) sum += row[support[k]] * x[support[k]];
        y[i] = sum;
      }
    });
    return true;
  }

  void Forward(std::span<const double> x, std::span<double> y,
               Workspace& workspace) const override {
    WithEntries(matrix_, [&](auto entries) {
      if (matrix_.column_major) return Lines(entries).Multiply(x, y, workspace);
      if (ForwardIfSparse(entries, x, y, workspace)) return;
      if (range().field == Field::kReal) return Lines(entries).MultiplyAdjoint(x, y, workspace);
      const auto wide = workspace.Borrow<double>(matrix_.columns * Width(range().field));
      Conjugate(x, wide, matrix_.columns);
      Lines(entries).MultiplyAdjoint(wide, y, workspace);
      Conjugate(y, y, matrix_.rows);
    });
  }

  void Backward(std::span<const double> y, std::span<double> x,
                Workspace& workspace) const override {
    WithEntries(matrix_, [&](auto entries) {
      if (matrix_.column_major) return Lines(entries).MultiplyAdjoint(y, x, workspace);
      if (range().field == Field::kReal) return Lines(entries).Multiply(y, x, workspace);
      const auto conjugated = workspace.Borrow<double>(range().reals());
      const auto wide = workspace.Borrow<double>(matrix_.columns * Width(range().field));
      Conjugate(y, conjugated, matrix_.rows);
      Lines(entries).Multiply(conjugated, wide, workspace);
      Conjugate(wide, x, matrix_.columns);
    });
  }

  void Forward(std::span<const float> x, std::span<float> y, Workspace& workspace) const override {
    PackedColumns(First(matrix_.columns), workspace).Multiply(x, y, workspace);
  }

  void Backward(std::span<const float> y, std::span<float> x, Workspace& workspace) const override {
    PackedColumns(First(matrix_.columns), workspace).MultiplyAdjoint(y, x, workspace);
  }

  DenseMatrix matrix_;
  Index height_;  // Reals in a stored column.
  std::vector<Index> counting_;
  std::vector<double> peaks_;
  EntrySizes sizes_;
  Lazy<PackedMatrix> packed_;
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
    return whole_.ViewOf(exact_.Get([&] {
      Buffer<double> columns(entries_.size() * whole_.height());
      workspace.Touch(columns.data(), std::span(columns).size_bytes());
      whole_.Gather({entries_}, columns, workspace);
      return columns;
    }));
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
    whole_.PackedColumns(entries_, workspace).Multiply(x, y, workspace);
  }
  void Backward(std::span<const float> y, std::span<float> x, Workspace& workspace) const override {
    whole_.PackedColumns(entries_, workspace).MultiplyAdjoint(y, x, workspace);
  }

  const DenseOperator& whole_;
  std::vector<Index> entries_;
  Lazy<Buffer<double>> exact_;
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
