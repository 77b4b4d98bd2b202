#include "core/linalg/fft.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstring>
#include <memory>
#include <optional>

#include "core/linalg/chirp_fft.h"
#include "core/linalg/tiles.h"
#include "core/linalg/unit_roots.h"
#include "core/runtime/simd.h"

namespace lacuna {
namespace {

constexpr Index kFineEntries = 16;

// Multiplies complex numbers, given (c, c, ...) and (-s, s, ...) for each factor c + i s.
template <typename Vector>
inline Vector Rotated(Vector z, Vector cosines, Vector signed_sines) {
  constexpr Index kLanes = sizeof(z) / sizeof(z[0]);
  if constexpr (kLanes == 8) {
    return z * cosines + __builtin_shufflevector(z, z, 1, 0, 3, 2, 5, 4, 7, 6) * signed_sines;
  } else if constexpr (kLanes == 4) {
    return z * cosines + __builtin_shufflevector(z, z, 1, 0, 3, 2) * signed_sines;
  } else {
    return z * cosines + __builtin_shufflevector(z, z, 1, 0) * signed_sines;
  }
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
    : length_(split.length), blocks_(DivideRoundingUp(length_, kFineEntries)) {
  const Index n = split.lines * length_;
  const UnitRoots roots(n);
  coarse_.reserve(split.lines * blocks_);
  fine_.reserve(split.lines * kFineEntries);
  for (Index line = 0; line < split.lines; ++line) {
    for (Index k = 0; k < length_; k += kFineEntries) coarse_.emplace_back(roots[line * k]);
    for (Index k = 0; k < kFineEntries; ++k) fine_.emplace_back(roots[line * k]);
  }
}

template <typename T>
void Twiddles<T>::Multiply(Direction direction, Index line, const T* in, T* out) const {
  using Vector [[gnu::vector_size(kVectorBytes)]] = T;
  constexpr Index kLanes = kVectorBytes / sizeof(T);
  constexpr Index kVectors = 2 * kFineEntries / kLanes;
  const std::complex<T>* coarse = &coarse_[line * blocks_];
  const std::complex<T>* fine = &fine_[line * kFineEntries];
  const T sign = direction == Direction::kForward ? 1 : -1;
  Vector signs;
  Vector cosines[kVectors];
  Vector sines[kVectors];
  for (Index lane = 0; lane < kLanes; ++lane) {
    signs[lane] = lane % 2 == 0 ? -sign : sign;
    for (Index v = 0; v < kVectors; ++v) {
      cosines[v][lane] = fine[(v * kLanes + lane) / 2].real();
      sines[v][lane] = signs[lane] * fine[(v * kLanes + lane) / 2].imag();
    }
  }
  const Index length = length_;
  Index k = 0;
  for (; k + kFineEntries <= length; k += kFineEntries) {
    const Vector cosine = coarse[k / kFineEntries].real() - Vector{};
    const Vector sine = coarse[k / kFineEntries].imag() * signs;
    for (Index v = 0; v < kVectors; ++v) {
      Vector z;
      std::memcpy(&z, in + 2 * k + v * kLanes, sizeof(z));
      z = Rotated(Rotated(z, cosines[v], sines[v]), cosine, sine);
      std::memcpy(out + 2 * k + v * kLanes, &z, sizeof(z));
    }
  }
  for (; k < length; ++k) {
    const std::complex<T> root = Times(coarse[k / kFineEntries], fine[k % kFineEntries]);
    const auto z = Times<T>({in[2 * k], in[2 * k + 1]}, {root.real(), sign * root.imag()});
    out[2 * k] = z.real();
    out[2 * k + 1] = z.imag();
  }
}

template <typename T>
Fft<T>::Fft(Index n) : split_(n > kLongestPlan ? SplitFft(n) : std::nullopt) {
  if (split_) {
    along_ = FftPlan<T>::Get(split_->length);
    across_ = FftPlan<T>::Get(split_->lines);
    twiddles_.emplace(*split_);
  } else if (ChirpLength(n) > 0) {
    chirp_ = std::make_shared<ChirpFft<T>>(n);
  } else {
    along_ = FftPlan<T>::Get(n);
  }
}

template <typename T>
void Fft<T>::Run(Direction direction, const T* in, T* out, Workspace& workspace) const {
  if (chirp_) {
    chirp_->Run(direction, in, out, workspace);
    return;
  }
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
