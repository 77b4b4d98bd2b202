#include "core/operators/matrices/sparse_matrix.h"

#include <memory>
#include <numeric>
#include <span>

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
    const Index rows = std::ssize(starts_) - 1;
    workspace.ForRanges(rows, 1 + kPassGrain * rows / (rows + std::ssize(columns_)),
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
      : OperatorInBothPrecisions({matrix.columns, field}, {matrix.rows, field}),
        forward_(matrix, false),
        backward_(matrix, true) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    forward_.Multiply(x, y, range().field, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    backward_.Multiply(y, x, range().field, workspace);
  }

 private:
  CompressedRows forward_;
  CompressedRows backward_;
};

}  // namespace

OperatorPtr MakeSparseOperator(const SparseMatrix& matrix, Field field) {
  return std::make_shared<SparseOperator>(matrix, field);
}

}  // namespace lacuna
