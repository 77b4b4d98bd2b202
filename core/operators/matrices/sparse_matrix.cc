#include "core/operators/matrices/sparse_matrix.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// Compressed rows of the matrix or of its adjoint. Each product then gathers, and so splits freely.
class CompressedRows {
 public:
  CompressedRows(const SparseMatrix& matrix, bool adjoint)
      : complex_(matrix.field == Field::kComplex),
        starts_((adjoint ? matrix.columns : matrix.rows) + 2, 0),
        columns_(matrix.positions.size()),
        values_(matrix.entries.values.size()) {
    const auto row = [&](Index position) {
      return adjoint ? position % matrix.columns : position / matrix.columns;
    };
    for (const Index position : matrix.positions) ++starts_[row(position) + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    const Index width = Width(matrix.field);
    for (Index k = 0; k < std::ssize(columns_); ++k) {
      const Index position = matrix.positions[k];
      const Index place = starts_[row(position) + 1]++;
      columns_[place] = adjoint ? position / matrix.columns : position % matrix.columns;
      values_[place * width] = matrix.entries.values[k * width];
      if (complex_) values_[2 * place + 1] = (adjoint ? -1 : 1) * matrix.entries.values[2 * k + 1];
    }
    starts_.pop_back();
  }

  template <typename T>
  void Multiply(std::span<const T> x, std::span<T> y, Field field, Workspace& workspace) const {
    workspace.ForRanges(rows(), 1 + kPassGrain * rows() / (rows() + std::ssize(columns_)),
                        [&](Index begin, Index end) {
                          for (Index row = begin; row < end; ++row) {
                            if (field == Field::kReal) {
                              double sum = 0;
                              for (Index k = starts_[row]; k < starts_[row + 1]; ++k)
                                sum += values_[k] * x[columns_[k]];
                              y[row] = static_cast<T>(sum);
                            } else {
                              MultiplyComplex(row, x.data(), &y[2 * row]);
                            }
                          }
                        });
  }

  Index rows() const { return std::ssize(starts_) - 1; }

  // Calls visit(column, value) for each entry that the row holds.
  template <typename Visit>
  void ForEach(Index row, const Visit& visit) const {
    for (Index k = starts_[row]; k < starts_[row + 1]; ++k) {
      visit(columns_[k],
            complex_ ? std::complex(values_[2 * k], values_[2 * k + 1]) : std::complex(values_[k]));
    }
  }

 private:
  template <typename T>
  void MultiplyComplex(Index row, const T* x, T* out) const {
    double re = 0;
    double im = 0;
    for (Index k = starts_[row]; k < starts_[row + 1]; ++k) {
      const double a = values_[complex_ ? 2 * k : k];
      const double b = complex_ ? values_[2 * k + 1] : 0;
      const T* entry = x + 2 * columns_[k];
      re += a * entry[0] - b * entry[1];
      im += a * entry[1] + b * entry[0];
    }
    out[0] = static_cast<T>(re);
    out[1] = static_cast<T>(im);
  }

  bool complex_;
  std::vector<Index> starts_;
  std::vector<Index> columns_;
  std::vector<double> values_;
};

class SparseOperator final : public OperatorInBothPrecisions<SparseOperator> {
 public:
  SparseOperator(const SparseMatrix& matrix, Field field)
      : OperatorInBothPrecisions({matrix.columns, field}, {matrix.rows, field},
                                 {.exact_entries = true}),
        forward_(matrix, false),
        backward_(matrix, true) {
    Measure();
  }

  const EntrySizes* sizes() const override { return &sizes_; }

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& /*workspace*/) const override {
    const Index width = Width(range().field);
    const Index height = range().reals();
    std::ranges::fill(columns, 0.0);
    for (Index c = 0; c < std::ssize(entries); ++c) {
      backward_.ForEach(entries[c], [&](Index row, std::complex<double> conjugate) {
        double* place = &columns[(c * height + row) * width];
        place[0] += conjugate.real();
        if (width == 1) return;
        place[1] -= conjugate.imag();
        place[height] += conjugate.imag();
        place[height + 1] += conjugate.real();
      });
    }
  }

  std::optional<StoredColumns> Columns(std::span<const Index> entries,
                                       Workspace& /*workspace*/) const override {
    if (range().field == Field::kComplex || range().size > std::numeric_limits<std::int32_t>::max())
      return std::nullopt;
    StoredColumns stored{.height = range().size};
    std::vector<Index> places(entries.empty() ? 0 : range().size,
                              -1);  // Of each row's latest entry.
    for (const Index entry : entries) {
      backward_.ForEach(entry, [&](Index row, std::complex<double> value) {
        if (places[row] < stored.starts.back()) {
          places[row] = std::ssize(stored.rows);
          stored.rows.push_back(static_cast<std::int32_t>(row));
          stored.values.push_back(0);
        }
        stored.values[places[row]] += value.real();
      });
      stored.starts.push_back(std::ssize(stored.rows));
    }
    return stored;
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    forward_.Multiply(x, y, range().field, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    backward_.Multiply(y, x, range().field, workspace);
  }

 private:
  void Measure() {
    sizes_ = {std::vector(domain().size, 0.0), std::vector(range().size, 0.0)};
    std::vector<double> row_sums(range().size, 0.0);
    std::vector<std::complex<double>> dense(range().size);  // Where repeated positions add up.
    std::vector<Index> rows;
    std::vector<double> magnitudes;
    double column_sum = 0;
    for (Index j = 0; j < domain().size; ++j) {
      rows.clear();
      magnitudes.clear();
      backward_.ForEach(j, [&](Index row, std::complex<double> value) {
        dense[row] += value;
        rows.push_back(row);
      });
      for (const Index row : rows) {
        const std::complex<double> value = std::exchange(dense[row], 0);
        magnitudes.push_back(value.imag() == 0 ? std::abs(value.real()) : std::abs(value));
      }
      const double norm = sizes_.columns[j] = SafeNorm(magnitudes);
      column_sum = std::max(column_sum, L1Norm(magnitudes, Field::kReal));
      for (Index k = 0; k < std::ssize(rows) && norm > 0; ++k) {
        row_sums[rows[k]] += magnitudes[k];
        sizes_.rows[rows[k]] = std::max(sizes_.rows[rows[k]], magnitudes[k] / norm);
      }
    }
    // The squared norm is at most the largest row sum times the largest column sum.
    mutable_traits().norm_bound =
        kBoundMargin * std::sqrt(std::ranges::max(row_sums)) * std::sqrt(column_sum);
  }

  CompressedRows forward_;
  CompressedRows backward_;
  EntrySizes sizes_;
};

}  // namespace

OperatorPtr MakeSparseOperator(const SparseMatrix& matrix, Field field) {
  return std::make_shared<SparseOperator>(matrix, field);
}

}  // namespace lacuna
