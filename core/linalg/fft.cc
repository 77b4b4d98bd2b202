#include "core/linalg/fft.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <optional>

#include "core/linalg/tiles.h"
#include "core/linalg/unit_roots.h"

namespace lacuna {
namespace {

// Each row of factors is stored as its real parts and then its imaginary parts.
template <typename T>
Buffer<T> TwiddleRows(const UnitRoots& roots, Index rows, Index step, Index length) {
  Buffer<T> table(2 * rows * length);
  for (Index row = 0; row < rows; ++row) {
    for (Index k = 0; k < length; ++k) {
      const std::complex<double> root = roots[row * step * k];
      table[2 * row * length + k] = static_cast<T>(root.real());
      table[(2 * row + 1) * length + k] = static_cast<T>(root.imag());
    }
  }
  return table;
}

}  // namespace

std::optional<FftSplit> SplitFft(Index n, Index unit) {
  const auto root = static_cast<Index>(std::sqrt(static_cast<double>(n)));
  for (Index lines = root; lines > 1 && n / lines <= kLongestPlan; --lines) {
    if (lines % unit == 0 && n % (lines * unit) == 0) return FftSplit{lines, n / lines};
  }
  return std::nullopt;
}

template <typename T>
Twiddles<T>::Twiddles(FftSplit split)
    : length_(split.length),
      fine_lines_(std::max<Index>(1, static_cast<Index>(std::sqrt(split.lines)) / 2)) {
  const UnitRoots roots(split.lines * split.length);
  coarse_ = TwiddleRows<T>(roots, DivideRoundingUp(split.lines, fine_lines_), fine_lines_, length_);
  fine_ = TwiddleRows<T>(roots, fine_lines_, 1, length_);
}

template <typename T>
void Twiddles<T>::Multiply(Direction direction, Index line, const T* in, T* out) const {
  const Index length = length_;
  const T* coarse = &coarse_[2 * (line / fine_lines_) * length];
  const T* fine = &fine_[2 * (line % fine_lines_) * length];
  const T sign = direction == Direction::kForward ? 1 : -1;
#pragma omp simd
  for (Index k = 0; k < length; ++k) {
    const T cosine = coarse[k] * fine[k] - coarse[length + k] * fine[length + k];
    const T sine = sign * (coarse[k] * fine[length + k] + coarse[length + k] * fine[k]);
    const T re = in[2 * k];
    const T im = in[2 * k + 1];
    out[2 * k] = re * cosine - im * sine;
    out[2 * k + 1] = re * sine + im * cosine;
  }
}

template <typename T>
Fft<T>::Fft(Index n)
    : split_(n > kLongestPlan ? SplitFft(n) : std::nullopt),
      along_(FftPlan<T>::Get(split_ ? split_->length : n)) {
  if (!split_) return;
  across_ = FftPlan<T>::Get(split_->lines);
  twiddles_.emplace(*split_);
}

template <typename T>
void Fft<T>::Run(Direction direction, const T* in, T* out, Workspace& workspace) const {
  if (!split_) {
    along_->Run(direction, in, out);
    return;
  }
  constexpr Index kTile = kTileReals<T> / 2;
  const Index lines = split_->lines;
  const Index length = split_->length;
  const Index pitch = PaddedPitch<T>(2 * length);
  const auto scratch = workspace.Borrow<T>(workspace.lanes() * (kTile + 1) * pitch);
  // Each line is transformed into the place of the one before, so a tile has one spare line.
  const auto tile_of = [&](int lane) {
    return Rows<T>{&scratch[lane * (kTile + 1) * pitch], pitch};
  };

  workspace.ForParts(DivideRoundingUp(lines, kTile), [&](Index part, int lane) {
    const Rows<T> tile = tile_of(lane);
    const Index first = part * kTile;
    const Index count = std::min(kTile, lines - first);
    Transpose<T>({in + 2 * first, 2 * lines}, {tile[1], pitch}, length, count, Field::kComplex);
    for (Index i = 0; i < count; ++i) {
      along_->Run(direction, tile[i + 1], tile[0]);
      twiddles_->Multiply(direction, first + i, tile[0], out + 2 * (first + i) * length);
    }
  });
  workspace.ForParts(DivideRoundingUp(length, kTile), [&](Index part, int lane) {
    const Rows<T> tile = tile_of(lane);
    T* columns = out + 2 * part * kTile;
    const Index count = std::min(kTile, length - part * kTile);
    Transpose<T>({columns, 2 * length}, {tile[1], pitch}, lines, count, Field::kComplex);
    for (Index i = 0; i < count; ++i) across_->Run(direction, tile[i + 1], tile[i]);
    Transpose<T>({tile[0], pitch}, {columns, 2 * length}, count, lines, Field::kComplex);
  });
}

template class Twiddles<float>;
template class Twiddles<double>;
template class Fft<float>;
template class Fft<double>;

}  // namespace lacuna
