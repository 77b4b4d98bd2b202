#include "core/linalg/column_kernels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <span>

#include "core/runtime/simd.h"

namespace lacuna {
namespace {

// A format reads a block of a column, two vector registers long, or a single entry.
template <typename Number>
struct PlainFormat {
  using Stored = Number;
  using Real = Number;
  using Vector [[gnu::vector_size(kVectorBytes)]] = Number;
  static constexpr Index kLanes = kVectorBytes / sizeof(Real);

  static void Read(const Stored* column, Index row, Vector& first, Vector& second) {
    std::memcpy(&first, column + row, sizeof(Vector));
    std::memcpy(&second, column + row + kLanes, sizeof(Vector));
  }
  static void Prefetch(const Stored* /*column*/, Index /*row*/) {}
  static Real Entry(const Stored* column, Index row) { return column[row]; }
};

// The first register of a block is the words themselves, whose low halves pass for rounding error,
// and the second is the low halves shifted up. So unpacking needs no shuffle.
struct PackedFormat {
  using Stored = PackedWord;
  using Real = float;
  using Vector [[gnu::vector_size(kVectorBytes)]] = float;
  using Words [[gnu::vector_size(kVectorBytes)]] = PackedWord;
  static constexpr Index kLanes = kVectorBytes / sizeof(Real);

  static void Read(const Stored* column, Index row, Vector& first, Vector& second) {
    Words words;
    std::memcpy(&words, column + row / 2, sizeof(Words));
#ifdef __x86_64__
    asm("" : "+x"(words));  // Or the compiler loads the words once for each use.
#endif
    first = __builtin_convertvector(words, Vector);
    second = __builtin_convertvector(words << 16, Vector);
  }
  // Packed columns are too short for the processor to start fetching them by itself.
  static void Prefetch(const Stored* column, Index row) { __builtin_prefetch(column + row / 2); }
  static Real Entry(const Stored* column, Index row) {
    const Index place = row % (2 * kLanes);
    const PackedWord word = column[(row - place) / 2 + place % kLanes];
    return static_cast<Real>(place < kLanes ? word : word << 16);
  }
};

template <typename Format>
typename Format::Vector Load(const typename Format::Real* from) {
  typename Format::Vector vector;
  std::memcpy(&vector, from, sizeof(vector));
  return vector;
}

// Where the columns from the `first` chosen one on begin, repeating the last if there are too few.
template <typename Format, int kColumns>
auto Starts(const ColumnList<typename Format::Stored>& columns, Index first) {
  std::array<const typename Format::Stored*, kColumns> starts{};
  for (int c = 0; c < kColumns; ++c) {
    const Index place = std::min(first + c, std::ssize(columns.chosen) - 1);
    starts[c] = columns.data + columns.chosen[place] * columns.stride;
  }
  return starts;
}

// NOLINTBEGIN(modernize-loop-convert): the indices run over several arrays, and unroll fully.
template <typename Format, int kVectors, int kColumns, typename Real = typename Format::Real>
void DotGroup(const ColumnList<typename Format::Stored>& columns, Index first, const Real* vectors,
              Real* dots) {
  using Vector = typename Format::Vector;
  constexpr Index kLanes = Format::kLanes;
  const auto starts = Starts<Format, kColumns>(columns, first);
  const auto next = Starts<Format, kColumns>(columns, first + kColumns);
  const Index height = columns.height;
  Vector sums[kColumns][kVectors][2] = {};
  Index row = 0;
  for (; row + 2 * kLanes <= height; row += 2 * kLanes) {
    for (int c = 0; c < kColumns; ++c) {
      Vector low;
      Vector high;
      Format::Read(starts[c], row, low, high);
      Format::Prefetch(next[c], row);
      for (int v = 0; v < kVectors; ++v) {
        sums[c][v][0] += low * Load<Format>(vectors + v * height + row);
        sums[c][v][1] += high * Load<Format>(vectors + v * height + row + kLanes);
      }
    }
  }
  for (int k = 0; k < kColumns * kVectors; ++k) {
    const int c = k / kVectors;
    const int v = k % kVectors;
    const Vector lanes = sums[c][v][0] + sums[c][v][1];
    Real sum = 0;
    for (Index lane = 0; lane < kLanes; ++lane) sum += lanes[lane];
    for (Index i = row; i < height; ++i)
      sum += Format::Entry(starts[c], i) * vectors[v * height + i];
    dots[first * kVectors + k] = sum;
  }
}

template <typename Format, int kVectors, int kColumns, typename Real = typename Format::Real>
void SumGroup(const ColumnList<typename Format::Stored>& columns, Index first, const Real* weights,
              Real* vectors) {
  using Vector = typename Format::Vector;
  constexpr Index kLanes = Format::kLanes;
  const auto starts = Starts<Format, kColumns>(columns, first);
  const Index height = columns.height;
  Real weight[kColumns][kVectors];
  std::memcpy(weight, weights + first * kVectors, sizeof(weight));
  Index row = 0;
  for (; row + 2 * kLanes <= height; row += 2 * kLanes) {
    Vector sums[kVectors][2];
    for (int v = 0; v < kVectors; ++v) {
      sums[v][0] = Load<Format>(vectors + v * height + row);
      sums[v][1] = Load<Format>(vectors + v * height + row + kLanes);
    }
    for (int c = 0; c < kColumns; ++c) {
      Vector low;
      Vector high;
      Format::Read(starts[c], row, low, high);
      for (int v = 0; v < kVectors; ++v) {
        sums[v][0] += low * weight[c][v];
        sums[v][1] += high * weight[c][v];
      }
    }
    for (int v = 0; v < kVectors; ++v) {
      std::memcpy(vectors + v * height + row, &sums[v][0], sizeof(Vector));
      std::memcpy(vectors + v * height + row + kLanes, &sums[v][1], sizeof(Vector));
    }
  }
  for (; row < height; ++row) {
    for (int k = 0; k < kColumns * kVectors; ++k) {
      const int c = k / kVectors;
      const int v = k % kVectors;
      vectors[v * height + row] += Format::Entry(starts[c], row) * weight[c][v];
    }
  }
}
// NOLINTEND(modernize-loop-convert)

// Several columns at a time share the loads of the vectors and hide the latency of the sums.
template <typename Format, int kVectors, typename Real = typename Format::Real>
void Dot(const ColumnList<typename Format::Stored>& columns, const Real* vectors, Real* dots) {
  constexpr int kGroup = 4 / kVectors;
  const Index count = std::ssize(columns.chosen);
  Index i = 0;
  for (; i + kGroup <= count; i += kGroup)
    DotGroup<Format, kVectors, kGroup>(columns, i, vectors, dots);
  for (; i < count; ++i) DotGroup<Format, kVectors, 1>(columns, i, vectors, dots);
}

template <typename Format, int kVectors, typename Real = typename Format::Real>
void Sum(const ColumnList<typename Format::Stored>& columns, const Real* weights, Real* vectors) {
  constexpr int kGroup = 4;
  const Index count = std::ssize(columns.chosen);
  std::fill_n(vectors, kVectors * columns.height, Real{0});
  Index i = 0;
  for (; i + kGroup <= count; i += kGroup)
    SumGroup<Format, kVectors, kGroup>(columns, i, weights, vectors);
  for (; i < count; ++i) SumGroup<Format, kVectors, 1>(columns, i, weights, vectors);
}

}  // namespace

Index PackedLength(Index height) {
  constexpr Index kLanes = PackedFormat::kLanes;
  return (height + 2 * kLanes - 1) / (2 * kLanes) * kLanes;
}

double PackColumn(std::span<const double> column, PackedWord* packed) {
  constexpr Index kLanes = PackedFormat::kLanes;
  constexpr double kLargest = 32766;  // One short of the limit, since the low half can add a unit.
  constexpr double kHalfWord = 65536;
  const Index height = std::ssize(column);
  double peak = std::numeric_limits<double>::min() * kLargest;
#pragma omp simd reduction(max : peak)
  for (Index i = 0; i < height; ++i) peak = std::max(peak, std::abs(column[i]));
  const double factor = kLargest / peak;

  const auto pack_block = [&](const double* block, PackedWord* words) {
#pragma omp simd
    for (Index lane = 0; lane < kLanes; ++lane) {
      const double low = std::nearbyint(block[kLanes + lane] * factor);
      const double high = std::nearbyint(block[lane] * factor - low / kHalfWord);
      words[lane] = static_cast<PackedWord>(high * kHalfWord + low);
    }
  };
  Index row = 0;
  for (; row + 2 * kLanes <= height; row += 2 * kLanes) pack_block(&column[row], packed + row / 2);
  if (row < height) {
    std::array<double, 2 * kLanes> padded{};
    std::ranges::copy(column.subspan(row), padded.begin());
    pack_block(padded.data(), packed + row / 2);
  }
  return 1 / factor / kHalfWord;
}

void DotColumns(const ColumnList<double>& columns, std::span<const double> vectors, double* dots) {
  (std::ssize(vectors) == columns.height
       ? Dot<PlainFormat<double>, 1>
       : Dot<PlainFormat<double>, 2>)(columns, vectors.data(), dots);
}

void DotColumns(const ColumnList<PackedWord>& columns, std::span<const float> vectors,
                float* dots) {
  (std::ssize(vectors) == columns.height ? Dot<PackedFormat, 1>
                                         : Dot<PackedFormat, 2>)(columns, vectors.data(), dots);
}

void SumColumns(const ColumnList<double>& columns, const double* weights,
                std::span<double> vectors) {
  (std::ssize(vectors) == columns.height
       ? Sum<PlainFormat<double>, 1>
       : Sum<PlainFormat<double>, 2>)(columns, weights, vectors.data());
}

void SumColumns(const ColumnList<PackedWord>& columns, const float* weights,
                std::span<float> vectors) {
  (std::ssize(vectors) == columns.height ? Sum<PackedFormat, 1>
                                         : Sum<PackedFormat, 2>)(columns, weights, vectors.data());
}

void SumColumns(const ColumnList<float>& columns, const float* weights, std::span<float> vector) {
  Sum<PlainFormat<float>, 1>(columns, weights, vector.data());
}

}  // namespace lacuna
