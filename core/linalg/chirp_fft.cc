// Since 2jk = j^2 + k^2 - (k - j)^2, the spectrum is chirp * convolve(chirp * x, conj(chirp)).

#include "core/linalg/chirp_fft.h"

#include <algorithm>
#include <complex>

#include "core/linalg/unit_roots.h"

namespace lacuna {
namespace {

// out = in * factors, with the factors conjugated for the backward direction.
template <typename T>
void Modulate(Direction direction, const Buffer<T>& factors, const T* in, T* out,
              Workspace& workspace) {
  const T sign = direction == Direction::kForward ? 1 : -1;
  const T* w = factors.data();
  workspace.ForRanges(std::ssize(factors) / 2, kLongestPlan, [=](Index begin, Index end) {
#pragma omp simd
    for (Index k = begin; k < end; ++k) {
      const T re = in[2 * k];
      const T im = in[2 * k + 1];
      out[2 * k] = re * w[2 * k] - im * sign * w[2 * k + 1];
      out[2 * k + 1] = im * w[2 * k] + re * sign * w[2 * k + 1];
    }
  });
}

}  // namespace

Index ChirpLength(Index n) {
  if (n <= kLongestPlan || SplitFft(n)) return 0;
  Index shortest = 4 * n;
  for (Index length : {1, 3, 5}) {
    while (length < 2 * n - 1) length *= 2;
    shortest = std::min(shortest, length);
  }
  return SplitFft(shortest) ? shortest : 0;
}

template <typename T>
ChirpFft<T>::ChirpFft(Index n)
    : n_(n), padded_(ChirpLength(n)), fft_(padded_), chirp_(2 * n), kernel_(2 * padded_) {
  const UnitRoots roots(2 * n);
  Buffer<T> wrapped(2 * padded_, T{0});
  for (Index k = 0; k < n; ++k) {
    const std::complex<T> root(roots[k * k % (2 * n)]);
    chirp_[2 * k] = root.real();
    chirp_[2 * k + 1] = root.imag();
    for (const Index place : {k, k == 0 ? 0 : padded_ - k}) {
      wrapped[2 * place] = root.real() / static_cast<T>(padded_);
      wrapped[2 * place + 1] = -root.imag() / static_cast<T>(padded_);
    }
  }
  Workspace serial;
  fft_.Run(Direction::kForward, wrapped.data(), kernel_.data(), serial);
}

template <typename T>
void ChirpFft<T>::Run(Direction direction, const T* in, T* out, Workspace& workspace) const {
  const auto signal = workspace.Borrow<T>(2 * padded_);
  const auto spectrum = workspace.Borrow<T>(2 * padded_);
  Modulate(direction, chirp_, in, signal.data(), workspace);
  std::ranges::fill(signal.subspan(2 * n_), T{0});
  fft_.Run(Direction::kForward, signal.data(), spectrum.data(), workspace);
  // The kernel is even, so conjugating it conjugates its spectrum.
  Modulate(direction, kernel_, spectrum.data(), spectrum.data(), workspace);
  fft_.Run(Direction::kBackward, spectrum.data(), signal.data(), workspace);
  Modulate(direction, chirp_, signal.data(), out, workspace);
}

template class ChirpFft<float>;
template class ChirpFft<double>;

}  // namespace lacuna
