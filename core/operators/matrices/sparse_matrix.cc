#include "core/operators/matrices/sparse_matrix.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <utility>

#include "core/linalg/sparse_kernels.h"
#include "core/linalg/vectors.h"
#include "core/runtime/lazy.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// The product of one line, or of its conjugate, with a complex vector.
template <typename T>
void ComplexDot(const CompressedLines& lines, Index line, bool conjugate, const T* x, T* out) {
  const std::span<const double> values = lines.values(line);
  const Index width = Width(lines.field);
  double re = 0;
  double im = 0;
  for (Index k = 0; k < std::ssize(values) / width; ++k) {
    const double a = values[k * width];
    const double b = width == 1 ? 0 : conjugate ? -values[2 * k + 1] : values[2 * k + 1];
    const T* entry = x + 2 * Index{lines.places_of(line)[k]};
    re += a * entry[0] - b * entry[1];
    im += a * entry[1] + b * entry[0];
  }
  out[0] = static_cast<T>(re);
  out[1] = static_cast<T>(im);
}

// Lines, with an order to visit them in. Where most are short, guessing how long the next one is
// costs the processor more than its entries do, so each run of lines is visited by length.
struct OrderedLines : CompressedLines {
  OrderedLines() = default;

  explicit OrderedLines(CompressedLines lines)
      : CompressedLines(std::move(lines)),
        run(1 + kPassGrain * count() / (count() + std::ssize(places))),
        order(count()) {
    static constexpr Index kLong = 8;
    const auto kind = [this](Index line) {
      return std::min(starts[line + 1] - starts[line], kLong);
    };
    for (Index begin = 0; begin < count(); begin += run) {
      Cancellation::Check();
      const Index end = std::min(begin + run, count());
      std::array<Index, kLong + 2> next{begin};
      for (Index line = begin; line < end; ++line) ++next[kind(line) + 1];
      std::partial_sum(next.begin(), next.end(), next.begin());
      for (Index line = begin; line < end; ++line)
        order[next[kind(line)]++] = static_cast<std::int32_t>(line);
    }
  }

  Index run = 1;
  Buffer<std::int32_t> order;
};

// The product of each line with x. It only gathers, and so splits freely.
template <typename T>
void DotLines(const OrderedLines& lines, bool conjugate, Field field, std::span<const T> x,
              std::span<T> y, Workspace& workspace) {
  workspace.ForRanges(lines.count(), lines.run, [&](Index begin, Index end) {
    if (field == Field::kComplex) {
      for (Index line = begin; line < end; ++line)
        ComplexDot(lines, line, conjugate, x.data(), &y[2 * line]);
      return;
    }
    const double* values = lines.entries.values.data();
    const std::int32_t* places = lines.places.data();
    const Index* starts = lines.starts.data();
    const T* from = x.data();
    T* to = y.data();
    for (const Index line : std::span(lines.order).subspan(begin, end - begin)) {
      const Index first = starts[line];
      const Index last = starts[line + 1];
      to[line] = static_cast<T>(
          last == first + 1 ? values[first] * from[places[first]]
                            : SparseDot({values + first, values + last}, places + first, from));
    }
  });
}

class SparseOperator final : public OperatorInBothPrecisions<SparseOperator> {
 public:
  SparseOperator(CompressedLines columns, Field field)
      : OperatorInBothPrecisions({columns.count(), field}, {columns.length, field},
                                 {.exact_entries = true}),
        columns_(Canonical(std::move(columns))) {
    WithWidth(columns_.field, [this](auto width) { Measure(width); });
    sizes_.rows = [this](Workspace&) { return RowSizes(); };
  }

  const EntrySizes* sizes() const override { return &sizes_; }

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& /*workspace*/) const override {
    const Index width = Width(range().field);
    const Index own_width = Width(columns_.field);
    const Index height = range().reals();
    std::ranges::fill(columns, 0.0);
    for (Index c = 0; c < std::ssize(entries); ++c) {
      const std::span<const double> values = columns_.values(entries[c]);
      for (Index k = 0; k < std::ssize(values) / own_width; ++k) {
        double* place = &columns[(c * height + columns_.places_of(entries[c])[k]) * width];
        place[0] = values[k * own_width];
        if (width == 1) continue;
        place[1] = own_width == 2 ? values[2 * k + 1] : 0;
        place[height] = -place[1];
        place[height + 1] = place[0];
      }
    }
  }

  std::optional<StoredColumns> Columns(const ColumnChoice& choice,
                                       Workspace& /*workspace*/) const override {
    if (range().field == Field::kComplex) return std::nullopt;
    StoredColumns stored{.height = range().size};
    stored.starts.reserve(choice.entries.size() + 1);
    for (const Index entry : choice.entries)
      stored.starts.push_back(stored.starts.back() + std::ssize(columns_.values(entry)));
    stored.rows.resize(stored.starts.back());
    stored.values.resize(stored.starts.back());
    for (Index j = 0; j < stored.count(); ++j) {
      Cancellation::CheckAt(j);
      const std::span<const double> values = columns_.values(choice.entries[j]);
      std::ranges::copy(values, stored.values.begin() + stored.starts[j]);
      std::copy_n(columns_.places_of(choice.entries[j]), values.size(),
                  stored.rows.begin() + stored.starts[j]);
    }
    return stored;
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    if constexpr (std::is_same_v<T, double>) {
      if (range().field == Field::kReal && MapIfSparse(x, y, workspace)) return;
    }
    const OrderedLines& rows = rows_.Get([this] { return OrderedLines(Crossed(columns_)); });
    DotLines(rows, /*conjugate=*/false, range().field, x, y, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    DotLines(columns_, /*conjugate=*/true, range().field, y, x, workspace);
  }

 private:
  // Adds up the columns of a small support, which needs no rows.
  bool MapIfSparse(std::span<const double> x, std::span<double> y, Workspace& workspace) const {
    constexpr Index kSparseShare = 8;
    const auto support = workspace.Borrow<Index>(domain().size);
    const Index count = FindSupport(x, Field::kReal, support);
    if (count * kSparseShare > domain().size) return false;
    std::ranges::fill(y, 0.0);
    for (Index i = 0; i < count; ++i) {
      Cancellation::CheckAt(i);
      const Index j = support[i];
      AddSparse(x[j], columns_.values(j), columns_.places_of(j), y.data());
    }
    return true;
  }

  template <typename Reals>
  double Magnitude(Reals width, Index k) const {
    const double* entry = &columns_.entries.values[k * width];
    return width == 1 ? std::abs(entry[0]) : std::hypot(entry[0], entry[1]);
  }

  template <typename Reals>
  void Measure(Reals width) {
    constexpr double kSquaresSafely = 1e140;
    sizes_.columns.resize(domain().size);
    Buffer<double> row_sums(range().size, 0.0);
    double column_sum = 0;
    for (const Index j : columns_.order) {
      Cancellation::CheckAt(j);
      double sum = 0;
      double squares = 0;
      for (Index k = columns_.starts[j], end = columns_.starts[j + 1]; k < end; ++k) {
        const double magnitude = Magnitude(width, k);
        sum += magnitude;
        squares += magnitude * magnitude;
        row_sums[columns_.places[k]] += magnitude;
      }
      const bool safe = sum < kSquaresSafely && (sum == 0 || sum > 1 / kSquaresSafely);
      sizes_.columns[j] = safe ? std::sqrt(squares) : SafeNorm(columns_.values(j));
      column_sum = std::max(column_sum, sum);
    }
    // The squared norm is at most the largest row sum times the largest column sum.
    mutable_traits().norm_bound =
        kBoundMargin * std::sqrt(MaxNorm(row_sums, Field::kReal)) * std::sqrt(column_sum);
  }

  std::vector<double> RowSizes() const {
    std::vector<double> sizes(range().size, 0.0);
    for (Index j = 0; j < domain().size; ++j) {
      Cancellation::CheckAt(j);
      const double norm = sizes_.columns[j];
      for (Index k = columns_.starts[j]; k < columns_.starts[j + 1] && norm > 0; ++k) {
        double& size = sizes[columns_.places[k]];
        size = std::max(size, Magnitude(Width(columns_.field), k) / norm);
      }
    }
    return sizes;
  }

  OrderedLines columns_;
  Lazy<OrderedLines> rows_;
  EntrySizes sizes_;
};

}  // namespace

OperatorPtr MakeSparseOperator(const SparseMatrix& matrix, Field field) {
  CompressedLines columns = Crossed(
      RowsAt(matrix.positions, matrix.entries.values, matrix.rows, matrix.columns, matrix.field));
  return MakeSparseOperator(std::move(columns), field);
}

OperatorPtr MakeSparseOperator(CompressedLines columns, Field field) {
  return std::make_shared<SparseOperator>(std::move(columns), field);
}

}  // namespace lacuna
