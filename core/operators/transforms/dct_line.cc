// The DCT through an FFT (Makhoul, 1980). Let v be the even samples followed by the odd ones in
// reverse, and V its FFT. Then X[k] - i X[n - k] is V[k] exp(-i pi k / 2n), up to scale. At an even
// length, V comes from the half-length FFT of v read as complex numbers.

#include <algorithm>
#include <cmath>
#include <complex>
#include <memory>
#include <numbers>

#include "core/linalg/fft.h"
#include "core/linalg/tiles.h"
#include "core/linalg/unit_roots.h"
#include "core/operators/transforms/line_transform.h"
#include "core/runtime/buffer.h"

namespace lacuna {
namespace {

template <typename T>
class DctLine final : public LineTransform<T> {
 public:
  explicit DctLine(Index length)
      : n_(length),
        points_(length % 2 == 0 ? length / 2 : length),
        terms_((length + 1) / 2),
        first_scale_(static_cast<T>(1 / std::sqrt(length))),
        fft_(points_),
        factors_(4 * terms_) {
    const UnitRoots roots(4 * n_);
    const double scale = std::sqrt(2.0 / static_cast<double>(n_)) / (even() ? 2 : 1);
    for (Index k = 0; k < terms_; ++k) {
      const std::complex<double> shift = scale * roots[k];
      const std::complex<double> turned = Times(shift, {0, -1});
      const std::complex<double> odd_shift = Times(turned, roots[4 * k]);
      factors_[k] = static_cast<T>(shift.real());
      factors_[terms_ + k] = static_cast<T>(shift.imag());
      factors_[2 * terms_ + k] = static_cast<T>(odd_shift.real());
      factors_[3 * terms_ + k] = static_cast<T>(odd_shift.imag());
    }
  }

  Space line() const override { return {n_, Field::kReal}; }
  Index scratch_reals() const override { return 2 * PaddedPitch<T>(2 * points_); }

  void Run(Direction direction, const T* in, T* out, T* scratch,
           Workspace& workspace) const override {
    T* folded = scratch;
    T* spectrum = scratch + PaddedPitch<T>(2 * points_);
    const auto in_ranges = [&](auto step, const T* from, T* to) {
      workspace.ForRanges(terms_, kLongestPlan,
                          [&](Index begin, Index end) { (this->*step)(from, to, begin, end); });
    };
    if (direction == Direction::kForward) {
      in_ranges(&DctLine::Fold, in, folded);
      fft_.Run(direction, folded, spectrum, workspace);
      in_ranges(even() ? &DctLine::FromHalfSpectrum : &DctLine::FromSpectrum, spectrum, out);
    } else {
      in_ranges(even() ? &DctLine::ToHalfSpectrum : &DctLine::ToSpectrum, in, spectrum);
      fft_.Run(direction, spectrum, folded, workspace);
      in_ranges(&DctLine::Unfold, folded, out);
    }
  }

 private:
  bool even() const { return n_ % 2 == 0; }

  void Fold(const T* x, T* v, Index begin, Index end) const {
    const Index n = n_;
    if (even()) {
#pragma omp simd
      for (Index j = begin; j < end; ++j) {
        v[j] = x[2 * j];
        v[n - 1 - j] = x[2 * j + 1];
      }
      return;
    }
    for (Index i = 2 * begin; i < std::min(2 * end, n); ++i) {
      v[2 * Place(i)] = x[i];
      v[2 * Place(i) + 1] = 0;
    }
  }

  void Unfold(const T* v, T* x, Index begin, Index end) const {
    const Index n = n_;
    if (even()) {
#pragma omp simd
      for (Index j = begin; j < end; ++j) {
        x[2 * j] = v[j];
        x[2 * j + 1] = v[n - 1 - j];
      }
      return;
    }
    for (Index i = 2 * begin; i < std::min(2 * end, n); ++i) x[i] = v[2 * Place(i)];
  }

  Index Place(Index sample) const { return sample % 2 == 0 ? sample / 2 : n_ - 1 - sample / 2; }

  void FromSpectrum(const T* z, T* x, Index begin, Index end) const {
    if (begin == 0) x[begin++] = first_scale_ * z[0];
    for (Index k = begin; k < end; ++k) {
      x[k] = factors_[k] * z[2 * k] - factors_[terms_ + k] * z[2 * k + 1];
      x[n_ - k] = -factors_[k] * z[2 * k + 1] - factors_[terms_ + k] * z[2 * k];
    }
  }

  // The transpose of FromSpectrum, which reads only half of the spectrum.
  void ToSpectrum(const T* x, T* z, Index begin, Index end) const {
    if (begin == 0) {
      z[0] = first_scale_ * x[begin++];
      z[1] = 0;
    }
    for (Index k = begin; k < end; ++k) {
      z[2 * k] = factors_[k] * x[k] - factors_[terms_ + k] * x[n_ - k];
      z[2 * k + 1] = -factors_[terms_ + k] * x[k] - factors_[k] * x[n_ - k];
      std::fill_n(z + 2 * (n_ - k), 2, T{0});
    }
  }

  // With h = n / 2, the sum and difference of Z[k] and conj(Z[h - k]) are the spectra of the even
  // and the odd entries of v.
  void FromHalfSpectrum(const T* z, T* x, Index begin, Index end) const {
    const Index h = terms_;
    const T* f = factors_.data();
    if (begin == 0) {
      x[begin++] = first_scale_ * (z[0] + z[1]);
      x[h] = first_scale_ * (z[0] - z[1]);
    }
    for (Index k = begin; k < end; ++k) {
      const T sum_re = z[2 * k] + z[2 * (h - k)];
      const T sum_im = z[2 * k + 1] - z[2 * (h - k) + 1];
      const T gap_re = z[2 * k] - z[2 * (h - k)];
      const T gap_im = z[2 * k + 1] + z[2 * (h - k) + 1];
      x[k] = f[k] * sum_re - f[h + k] * sum_im + f[2 * h + k] * gap_re - f[3 * h + k] * gap_im;
      x[2 * h - k] =
          -(f[k] * sum_im + f[h + k] * sum_re + f[2 * h + k] * gap_im + f[3 * h + k] * gap_re);
    }
  }

  // The transpose of FromHalfSpectrum: Z[k] takes part in the terms k and h - k.
  void ToHalfSpectrum(const T* x, T* z, Index begin, Index end) const {
    const Index h = terms_;
    const T* f = factors_.data();
    if (begin == 0) {
      z[0] = first_scale_ * (x[0] + x[h]);
      z[1] = first_scale_ * (x[0] - x[h]);
      ++begin;
    }
#pragma omp simd
    for (Index k = begin; k < end; ++k) {
      const Index j = h - k;
      const T own_re = f[k] + f[2 * h + k];
      const T own_im = f[h + k] + f[3 * h + k];
      const T other_re = f[j] - f[2 * h + j];
      const T other_im = f[h + j] - f[3 * h + j];
      z[2 * k] = own_re * x[k] - own_im * x[h + j] + other_re * x[j] - other_im * x[h + k];
      z[2 * k + 1] = other_im * x[j] + other_re * x[h + k] - own_im * x[k] - own_re * x[h + j];
    }
  }

  Index n_;
  Index points_;  // Of the FFT.
  Index terms_;   // Pairs X[k], X[n - k].
  T first_scale_;
  Fft<T> fft_;
  Buffer<T> factors_;  // Real and imaginary parts of two factors for each term, as four rows.
};

}  // namespace

template <typename T>
LinePtr<T> MakeDctLine(Index length) {
  return std::make_unique<DctLine<T>>(length);
}

template LinePtr<float> MakeDctLine(Index);
template LinePtr<double> MakeDctLine(Index);

}  // namespace lacuna
