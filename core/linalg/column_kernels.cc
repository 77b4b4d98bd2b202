#include "core/linalg/column_kernels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <span>

#include "core/linalg/packs.h"
#include "core/runtime/simd.h"

#ifdef __AVX__
#include <immintrin.h>
#endif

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

// Floats, in sums of doubles.
struct WidenedFormat {
  using Stored = float;
  using Real = double;
  using Vector [[gnu::vector_size(kVectorBytes)]] = double;
  static constexpr Index kLanes = kVectorBytes / sizeof(Real);

  static void Read(const Stored* column, Index row, Vector& first, Vector& second) {
#ifdef __AVX__  // GCC splits the portable form into halves.
    first = _mm256_cvtps_pd(_mm_loadu_ps(column + row));
    second = _mm256_cvtps_pd(_mm_loadu_ps(column + row + kLanes));
#else
    first = Vector{column[row], column[row + 1]};
    second = Vector{column[row + 2], column[row + 3]};
#endif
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
typename Format::Vector LoadAs(const typename Format::Real* from) {
  typename Format::Vector vector;
  std::memcpy(&vector, from, sizeof(vector));
  return vector;
}

// Leaves the sum in every lane.
template <int kStep, typename Vector>
Vector SumLanes(Vector v) {
  if constexpr (kStep == 0) {
    return v;
  } else {
    return SumLanes<kStep / 2>(v + Shuffle<decltype([](int i) { return i ^ kStep; })>(v, v));
  }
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
        sums[c][v][0] += low * LoadAs<Format>(vectors + v * height + row);
        sums[c][v][1] += high * LoadAs<Format>(vectors + v * height + row + kLanes);
      }
    }
  }
  for (int k = 0; k < kColumns * kVectors; ++k) {
    const int c = k / kVectors;
    const int v = k % kVectors;
    Real sum = SumLanes<kLanes / 2>(sums[c][v][0] + sums[c][v][1])[0];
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
      sums[v][0] = LoadAs<Format>(vectors + v * height + row);
      sums[v][1] = LoadAs<Format>(vectors + v * height + row + kLanes);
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

constexpr double kHalfWord = 65536;

PackedWord PackPair(double first, double second) {
  const double low = std::nearbyint(second);
  return static_cast<PackedWord>(std::nearbyint(first - low / kHalfWord) * kHalfWord + low);
}

}  // namespace

Index PackedLength(Index height) {
  constexpr Index kLanes = PackedFormat::kLanes;
  return (height + 2 * kLanes - 1) / (2 * kLanes) * kLanes;
}

double PackingFactor(double peak) {
  constexpr double kLargest = 32766;  // One short of the limit, since the low half can add a unit.
  return kLargest / std::max(peak, std::numeric_limits<double>::min() * kLargest);
}

double PackedUnit(double factor) { return 1 / factor / kHalfWord; }

void PackColumn(std::span<const double> piece, double factor, PackedWord* packed) {
  constexpr Index kLanes = PackedFormat::kLanes;
  static_assert(kPackedPiece % (2 * kLanes) == 0);
  const Index height = std::ssize(piece);
  const auto pack_block = [&](const double* block, PackedWord* words) {
#pragma omp simd
    for (Index lane = 0; lane < kLanes; ++lane)
      words[lane] = PackPair(block[lane] * factor, block[kLanes + lane] * factor);
  };
  Index row = 0;
  for (; row + 2 * kLanes <= height; row += 2 * kLanes) pack_block(&piece[row], packed + row / 2);
  if (row < height) {
    std::array<double, 2 * kLanes> padded{};
    std::ranges::copy(piece.subspan(row), padded.begin());
    pack_block(padded.data(), packed + row / 2);
  }
}

// The words are made along the rows, and only they are transposed.
template <Index kWidth, typename T>
void PackRows(const T* rows, Index row_stride, Index height, const RowPacking& packing) {
  constexpr Index kLanes = PackedFormat::kLanes;
  static constexpr std::array<T, kWidth * kMostPackedTogether> kZeros{};
  const auto row = [&](Index i) {
    return i < height ? rows + i / kWidth * row_stride + i % kWidth : kZeros.data();
  };
  const Index count = std::ssize(packing.factors);
  const Index length = PackedLength(height);
  const double* factors = packing.factors.data();
  const double* scales = packing.scales;
  PackedWord words[kPackedPiece / 2][kMostPackedTogether];
  for (Index word = 0; word < length; ++word) {
    const Index i = word / kLanes * 2 * kLanes + word % kLanes;
    const T* first = row(i);
    const T* second = row(i + kLanes);
    double first_peak = 0;
    double second_peak = 0;
#pragma omp simd reduction(max : first_peak, second_peak)
    for (Index c = 0; c < count; ++c) {
      const double a = first[c * kWidth];
      const double b = second[c * kWidth];
      words[word][c] = PackPair(a * factors[c], b * factors[c]);
      const double a_size = std::abs(a) * scales[c];
      const double b_size = std::abs(b) * scales[c];
      first_peak = a_size > first_peak ? a_size : first_peak;
      second_peak = b_size > second_peak ? b_size : second_peak;
    }
    if (i < height) packing.row_peaks[i] = std::max(packing.row_peaks[i], first_peak);
    if (i + kLanes < height)
      packing.row_peaks[i + kLanes] = std::max(packing.row_peaks[i + kLanes], second_peak);
    // What the next call will read, and this one will write.
    for (Index k = 0; k < count * kWidth && i + kLanes < height; k += 64 / sizeof(T)) {
      __builtin_prefetch(first + count * kWidth + k, 0, 2);
      __builtin_prefetch(second + count * kWidth + k, 0, 2);
    }
    for (Index c = word; c < count; c += length)
      __builtin_prefetch(packing.packed + c * packing.packed_stride, 1);
  }
  for (Index c = 0; c < count; ++c) {
    for (Index word = 0; word < length; ++word)
      packing.packed[c * packing.packed_stride + word] = words[word][c];
  }
}

template void PackRows<1>(const double*, Index, Index, const RowPacking&);
template void PackRows<2>(const double*, Index, Index, const RowPacking&);
template void PackRows<1>(const float*, Index, Index, const RowPacking&);
template void PackRows<2>(const float*, Index, Index, const RowPacking&);

void DotColumns(const ColumnList<double>& columns, std::span<const double> vectors, double* dots) {
  (std::ssize(vectors) == columns.height
       ? Dot<PlainFormat<double>, 1>
       : Dot<PlainFormat<double>, 2>)(columns, vectors.data(), dots);
}

void DotColumns(const ColumnList<float>& columns, std::span<const double> vectors, double* dots) {
  (std::ssize(vectors) == columns.height ? Dot<WidenedFormat, 1>
                                         : Dot<WidenedFormat, 2>)(columns, vectors.data(), dots);
}

void DotColumns(const ColumnList<PackedWord>& columns, std::span<const float> vectors,
                float* dots) {
  // Packed columns end in zeros. On short ones, padding the vector too saves much of the time.
  constexpr Index kShort = 512;
  if (const Index height = 2 * PackedLength(columns.height);
      height <= kShort && std::ssize(vectors) == columns.height) {
    std::array<float, kShort> padded{};
    std::ranges::copy(vectors, padded.begin());
    return Dot<PackedFormat, 1>({columns.data, height, columns.stride, columns.chosen},
                                padded.data(), dots);
  }
  (std::ssize(vectors) == columns.height ? Dot<PackedFormat, 1>
                                         : Dot<PackedFormat, 2>)(columns, vectors.data(), dots);
}

void SumColumns(const ColumnList<double>& columns, const double* weights,
                std::span<double> vectors) {
  (std::ssize(vectors) == columns.height
       ? Sum<PlainFormat<double>, 1>
       : Sum<PlainFormat<double>, 2>)(columns, weights, vectors.data());
}

void SumColumns(const ColumnList<float>& columns, const double* weights,
                std::span<double> vectors) {
  (std::ssize(vectors) == columns.height ? Sum<WidenedFormat, 1>
                                         : Sum<WidenedFormat, 2>)(columns, weights, vectors.data());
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
