#include "core/operators/matrices/dense_entries.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "core/linalg/tiles.h"
#include "core/linalg/vectors.h"
#include "core/runtime/cancellation.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// Rows that are read side by side. Together they fill a cache line of a column.
constexpr Index kRowsTogether = 8;
constexpr Index kEntriesPerPart = 1 << 16;

template <Index kWidth, typename T>
void GatherFromRows(const T* entries, Index stride, std::span<const Index> chosen, Index count,
                    double* columns, Index pitch) {
  const auto gather = [&](Index top, auto rows) {
    double* out = columns + top * kWidth;
    for (const Index j : chosen) {
      const T* from = entries + top * stride + j * kWidth;
      for (Index row = 0; row < rows; ++row) {
        if (top + row + kRowsTogether < count)
          __builtin_prefetch(from + (row + kRowsTogether) * stride);
        for (Index k = 0; k < kWidth; ++k) out[row * kWidth + k] = from[row * stride + k];
      }
      out += pitch;
    }
  };
  Index top = 0;
  for (; top + kRowsTogether <= count; top += kRowsTogether)
    gather(top, std::integral_constant<Index, kRowsTogether>());
  if (top < count) gather(top, count - top);
}

// Adds the squares of `kRows` rows to `squares`, and raises `peaks`.
template <Index kRows, typename T>
void MeasureRows(const T* rows, Index length, double* squares, double* peaks) {
#pragma omp simd
  for (Index i = 0; i < length; ++i) {
    double sum = squares[i];
    double peak = peaks[i];
    for (Index row = 0; row < kRows; ++row) {
      const double size = std::abs(static_cast<double>(rows[row * length + i]));
      sum += size * size;
      peak = size > peak ? size : peak;
    }
    squares[i] = sum;
    peaks[i] = peak;
  }
}

// Leaves the squares of the norms in `sizes`.
template <typename T>
void MeasureByRows(const DenseMatrix& matrix, const T* entries, ColumnSizes& sizes,
                   Workspace& workspace) {
  constexpr Index kMostParts = 16;
  constexpr Index kLeastRows = 64;  // So that the sums are small beside what a part reads.
  constexpr Index kGroup = 4;
  const Index width = Width(matrix.field);
  const Index length = matrix.columns * width;
  const Index parts = std::bit_floor<std::size_t>(std::clamp<Index>(
      std::min(matrix.rows / kLeastRows, matrix.rows * length / kEntriesPerPart), 1, kMostParts));
  Buffer<double> sums(2 * parts * length);
  workspace.ForParts(parts, [&](Index part, int /*lane*/) {
    double* squares = &sums[2 * part * length];
    std::fill_n(squares, 2 * length, 0.0);
    const Index end = matrix.rows * (part + 1) / parts;
    Index row = matrix.rows * part / parts;
    for (; row + kGroup <= end; row += kGroup)
      MeasureRows<kGroup>(entries + row * length, length, squares, squares + length);
    for (; row < end; ++row)
      MeasureRows<1>(entries + row * length, length, squares, squares + length);
  });
  WithWidth(matrix.field, [&](auto known_width) {
    for (Index part = 0; part < parts; ++part) {
      const double* squares = &sums[2 * part * length];
      for (Index i = 0; i < length; ++i) {
        sizes.norms[i / known_width] += squares[i];
        sizes.peaks[i / known_width] = std::max(sizes.peaks[i / known_width], squares[length + i]);
      }
    }
  });
}

template <typename T>
void MeasureByColumns(const DenseMatrix& matrix, const T* entries, ColumnSizes& sizes,
                      Workspace& workspace) {
  const Index height = matrix.height();
  workspace.ForRanges(matrix.columns, 1 + kEntriesPerPart / height, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      double sum = 0;
      double peak = 0;
#pragma omp simd reduction(+ : sum) reduction(max : peak) simdlen(16)
      for (Index i = j * height; i < (j + 1) * height; ++i) {
        const double size = std::abs(static_cast<double>(entries[i]));
        sum += size * size;
        peak = size > peak ? size : peak;
      }
      sizes.norms[j] = sum;
      sizes.peaks[j] = peak;
    }
  });
}

struct Packing {
  const DenseMatrix& matrix;
  std::vector<double> factors;
  std::vector<double> scales;  // To unit norm.
  Index length;                // Of a packed column.
  PackedWord* words;
  Buffer<double> row_peaks;  // For each lane.
};

void PackFromColumns(Packing& packing, Workspace& workspace) {
  constexpr Index kPieceRows = 1 << 10;
  const DenseMatrix& matrix = packing.matrix;
  const Index width = Width(matrix.field);
  const Index down = DivideRoundingUp(matrix.rows, kPieceRows);
  const Index grain = kEntriesPerPart / std::min(matrix.rows, kPieceRows);
  workspace.ForParts(DivideRoundingUp(down * matrix.columns, grain), [&](Index part, int lane) {
    std::array<double, 2 * kPieceRows> piece;  // NOLINT(*-member-init)
    for (Index k = part * grain; k < std::min(down * matrix.columns, (part + 1) * grain); ++k) {
      const Index j = k / down;
      const Index top = k % down * kPieceRows;
      const Index reals = std::min(kPieceRows, matrix.rows - top) * width;
      GatherColumns(matrix, std::array{j}, top, top + reals / width, piece.data(), 0);
      PackColumn(std::span(piece).first(reals), packing.factors[j],
                 packing.words + j * packing.length + top * width / 2);
      double* peaks = &packing.row_peaks[lane * matrix.height() + top * width];
      const double scale = packing.scales[j];
#pragma omp simd
      for (Index i = 0; i < reals; ++i) {
        const double size = scale * std::abs(piece[i]);
        peaks[i] = size > peaks[i] ? size : peaks[i];
      }
    }
  });
}

template <Index kWidth, typename T>
void PackFromRows(Packing& packing, const T* entries, Workspace& workspace) {
  const DenseMatrix& matrix = packing.matrix;
  const Index height = matrix.height();
  const Index across = DivideRoundingUp(matrix.columns, kMostPackedTogether);
  const Index tiles = across * DivideRoundingUp(height, kPackedPiece);
  const Index grain = kEntriesPerPart / kPackedPiece / kMostPackedTogether;
  workspace.ForParts(DivideRoundingUp(tiles, grain), [&](Index part, int lane) {
    for (Index tile = part * grain; tile < std::min(tiles, (part + 1) * grain); ++tile) {
      const Index top = tile / across * kPackedPiece;
      const Index left = tile % across * kMostPackedTogether;
      const Index count = std::min(kMostPackedTogether, matrix.columns - left);
      PackRows<kWidth>(entries + top * matrix.columns + left * kWidth, matrix.columns * kWidth,
                       std::min(kPackedPiece, height - top),
                       {std::span(packing.factors).subspan(left, count), &packing.scales[left],
                        &packing.row_peaks[lane * height + top],
                        packing.words + left * packing.length + top / 2, packing.length});
    }
  });
}

}  // namespace

void GatherColumns(const DenseMatrix& matrix, std::span<const Index> chosen, Index top,
                   Index bottom, double* columns, Index pitch) {
  WithEntries(matrix, [&](auto entries) {
    WithWidth(matrix.field, [&](auto width) {
      if (!matrix.column_major) {
        const Index stride = matrix.columns * width;
        GatherFromRows<width>(&entries[top * stride], stride, chosen, bottom - top, columns, pitch);
        return;
      }
      for (Index c = 0; c < std::ssize(chosen); ++c) {
        std::copy_n(&entries[(chosen[c] * matrix.rows + top) * width], (bottom - top) * width,
                    columns + c * pitch);
      }
    });
  });
}

void CopyRow(const DenseMatrix& matrix, Index row, std::span<double> entries) {
  const Index width = Width(matrix.field);
  const Index first = (matrix.column_major ? row : row * matrix.columns) * width;
  const Index step = (matrix.column_major ? matrix.rows : 1) * width;
  WithEntries(matrix, [&](auto stored) {
    for (Index j = 0; j < matrix.columns; ++j) {
      for (Index k = 0; k < width; ++k) entries[j * width + k] = stored[first + j * step + k];
    }
  });
}

ColumnSizes MeasureColumns(const DenseMatrix& matrix, Workspace& workspace) {
  constexpr double kSquaresSafely = 1e140;
  ColumnSizes sizes{std::vector(matrix.columns, 0.0), std::vector(matrix.columns, 0.0)};
  WithEntries(matrix, [&](auto entries) {
    if (matrix.column_major) return MeasureByColumns(matrix, entries.data(), sizes, workspace);
    MeasureByRows(matrix, entries.data(), sizes, workspace);
  });
  Buffer<double> column;
  for (Index j = 0; j < matrix.columns; ++j) {
    const double peak = sizes.peaks[j];
    sizes.norms[j] = std::sqrt(sizes.norms[j]);
    if (peak == 0 || (peak < kSquaresSafely && peak > 1 / kSquaresSafely)) continue;
    Cancellation::Check();
    column.resize(matrix.height());
    GatherColumns(matrix, std::array{j}, 0, matrix.rows, column.data(), 0);
    sizes.norms[j] = SafeNorm(column);
  }
  return sizes;
}

PackedMatrix Pack16(const DenseMatrix& matrix, std::span<const double> norms,
                    std::span<const double> peaks, Workspace& workspace) {
  const Index width = Width(matrix.field);
  const Index height = matrix.height();
  PackedMatrix packed{Buffer<PackedWord>(PackedLength(height) * matrix.columns), {}, {}};
  Packing packing{matrix,
                  {},
                  {},
                  PackedLength(height),
                  packed.words.data(),
                  Buffer<double>(workspace.lanes() * height, 0.0)};
  for (Index j = 0; j < matrix.columns; ++j) {
    packing.factors.push_back(PackingFactor(peaks[j]));
    packing.scales.push_back(std::isnormal(norms[j]) ? 1 / norms[j] : 0);
    packed.units.push_back(static_cast<float>(PackedUnit(packing.factors[j])));
  }
  if (matrix.column_major) {
    PackFromColumns(packing, workspace);
  } else {
    WithEntries(matrix, [&](auto entries) {
      WithWidth(matrix.field, [&](auto known_width) {
        PackFromRows<known_width>(packing, entries.data(), workspace);
      });
    });
  }
  const Buffer<double>& row_peaks = packing.row_peaks;
  packed.row_sizes.assign(matrix.rows, 0.0);
  for (Index first = 0; first < std::ssize(row_peaks); first += height) {
    for (Index i = 0; i < height; ++i) {
      double& peak = packed.row_sizes[width == 1 ? i : i / 2];
      peak = std::max(peak, row_peaks[first + i]);
    }
  }
  return packed;
}

}  // namespace lacuna
