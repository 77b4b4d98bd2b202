#include "core/linalg/column_matrix.h"

#include <algorithm>
#include <span>

namespace lacuna {
namespace {

// Work is cut into a power of two of parts, which two, four or eight cores share evenly.
Index PartsFor(Index columns, Index height) {
  constexpr Index kLeastEntries = 1 << 15;
  constexpr Index kLeastColumns = 16;
  constexpr Index kMostParts = 16;
  Index parts = 1;
  for (Index least = kLeastEntries; parts < kMostParts; least *= 2) {
    const Index share = columns / (2 * parts);
    if (share < kLeastColumns || share * height < least) break;
    parts *= 2;
  }
  return parts;
}

template <typename Stored>
ColumnList<Stored> Slice(ColumnList<Stored> columns, Index begin, Index end) {
  columns.chosen = columns.chosen.subspan(begin, end - begin);
  return columns;
}

// y from the sums weighted by the real parts of x (`first`) and by its imaginary parts (`second`).
template <typename Real>
void JoinSums(Field matrix, std::span<const Real> sums, Index height, std::span<Real> y) {
  const Real* first = sums.data();
  const Real* second = first + height;
  const bool complex_x = std::ssize(sums) > height;
  if (matrix == Field::kComplex && complex_x) {
    for (Index i = 0; i < height; i += 2) {
      y[i] = first[i] - second[i + 1];
      y[i + 1] = first[i + 1] + second[i];
    }
  } else if (std::ssize(y) > height) {
    for (Index i = 0; i < height; ++i) {
      y[2 * i] = first[i];
      y[2 * i + 1] = complex_x ? second[i] : 0;
    }
  } else {
    std::copy_n(first, height, y.begin());
  }
}

// The transpose of JoinSums.
template <typename Real>
void SplitVector(Field matrix, std::span<const Real> y, Index height, std::span<Real> vectors) {
  Real* first = vectors.data();
  Real* second = first + height;
  const bool complex_x = std::ssize(vectors) > height;
  if (std::ssize(y) > height) {
    for (Index i = 0; i < height; ++i) first[i] = y[2 * i];
    for (Index i = 0; complex_x && i < height; ++i) second[i] = y[2 * i + 1];
    return;
  }
  std::copy_n(y.begin(), height, first);
  if (matrix == Field::kComplex && complex_x) {
    for (Index i = 0; i < height; i += 2) {
      second[i] = y[i + 1];
      second[i + 1] = -y[i];
    }
  }
}

}  // namespace

template <typename Stored>
void ColumnMatrix<Stored>::Multiply(std::span<const Real> x, std::span<Real> y,
                                    Workspace& workspace) const {
  const Index total = std::ssize(columns.chosen);
  const Index width = std::ssize(x) > total ? 2 : 1;
  const auto active = workspace.Borrow<Index>(total);
  const auto weights = workspace.Borrow<Real>(total * width);
  Index count = 0;
  for (Index j = 0; j < total; ++j) {  // Without branches: the support is unpredictable.
    const Real factor = factors.empty() ? 1 : factors[columns.chosen[j]];
    const Real first = x[j * width];
    const Real last = x[j * width + width - 1];
    active[count] = columns.chosen[j];
    weights[count * width] = factor * first;
    weights[count * width + width - 1] = factor * last;
    count += static_cast<Index>(first != 0) | static_cast<Index>(last != 0);
  }
  ColumnList<Stored> nonzero = columns;
  nonzero.chosen = active;

  const Index parts = PartsFor(count, columns.height);
  const Index length = width * columns.height;
  const auto sums = workspace.Borrow<Real>(parts * length);
  workspace.ForParts(parts, [&](Index part, int /*lane*/) {
    const Index begin = count * part / parts;
    SumColumns(Slice(nonzero, begin, count * (part + 1) / parts), weights.data() + begin * width,
               sums.subspan(part * length, length));
  });
  for (Index part = 1; part < parts; ++part) {
    for (Index i = 0; i < length; ++i) sums[i] += sums[part * length + i];
  }
  JoinSums<Real>(field, sums.first(length), columns.height, y);
}

template <typename Stored>
void ColumnMatrix<Stored>::MultiplyAdjoint(std::span<const Real> y, std::span<Real> x,
                                           Workspace& workspace) const {
  const Index count = std::ssize(columns.chosen);
  const Index width = std::ssize(x) > count ? 2 : 1;
  const auto vectors = workspace.Borrow<Real>(width * columns.height);
  SplitVector<Real>(field, y, columns.height, vectors);
  const Index parts = PartsFor(count, columns.height);
  workspace.ForParts(parts, [&](Index part, int /*lane*/) {
    const Index begin = count * part / parts;
    const Index end = count * (part + 1) / parts;
    DotColumns(Slice(columns, begin, end), vectors, x.data() + begin * width);
    if (factors.empty()) return;
    for (Index j = begin; j < end; ++j) {
      for (Index k = 0; k < width; ++k) x[j * width + k] *= factors[columns.chosen[j]];
    }
  });
}

template struct ColumnMatrix<double>;
template struct ColumnMatrix<float>;
template struct ColumnMatrix<PackedWord>;

}  // namespace lacuna
