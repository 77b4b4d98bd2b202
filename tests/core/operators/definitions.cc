#include "tests/core/operators/definitions.h"

#include <bit>
#include <cmath>
#include <complex>
#include <cstdint>
#include <numbers>
#include <span>
#include <vector>

#include "core/operators/sparsity/daubechies.h"

namespace lacuna {
namespace {

double HadamardEntry(std::uint64_t n, std::uint64_t k, std::uint64_t j) {
  const std::uint64_t block = std::bit_floor(n);
  if (k >= block && j >= block) return HadamardEntry(n - block, k - block, j - block);
  if (k >= block || j >= block) return 0;
  return (std::popcount(k & j) % 2 == 0 ? 1 : -1) / std::sqrt(block);
}

std::complex<double> Entry(const SampledTransform& transform, Index n, Index k, Index j) {
  const auto angle = [](Index turns, Index order) {
    return 2 * std::numbers::pi * static_cast<double>(turns % order) / static_cast<double>(order);
  };
  const Index centre = transform.centered ? n / 2 : 0;
  switch (transform.kind) {
    case TransformKind::kFourier:
      return std::polar(1 / std::sqrt(n), -angle((k - centre) * (j - centre), n));
    case TransformKind::kDct:
      return std::sqrt(k == 0 ? 1 : 2) / std::sqrt(n) * std::cos(angle(k * (2 * j + 1), 4 * n));
    case TransformKind::kHadamard:
      return HadamardEntry(n, k, j);
    case TransformKind::kSample:
      break;
  }
  return k == j ? 1 : 0;
}

// One wavelet step along an axis, inside the corner of the array that has `extents`.
ComplexVector WaveletStep(const ComplexVector& x, const Shape& shape, const Shape& extents,
                          Index axis, std::span<const double> h) {
  const Index taps = std::ssize(h);
  const Index n = extents[axis];
  const Index period = n / 2 * 2;
  const Index stride = EntryCount(Shape(shape.begin() + axis + 1, shape.end()));
  ComplexVector result = x;
  for (Index flat = 0; flat < std::ssize(x); ++flat) {
    bool starts_line = true;
    for (Index a = std::ssize(shape) - 1, rest = flat; a >= 0; rest /= shape[a--]) {
      starts_line = starts_line && rest % shape[a] < (a == axis ? 1 : extents[a]);
    }
    if (!starts_line) continue;
    if (n > period) result[flat + n / 2 * stride] = x[flat + period * stride];
    for (Index k = 0; k < n / 2; ++k) {
      auto& low = result[flat + k * stride] = 0;
      auto& high = result[flat + (n - n / 2 + k) * stride] = 0;
      for (Index j = 0; j < taps; ++j) {
        const auto value = x[flat + (2 * k + j + 1 - taps / 2 + taps * period) % period * stride];
        low += h[j] * value;
        high += (j % 2 == 0 ? 1 : -1) * h[taps - 1 - j] * value;
      }
    }
  }
  return result;
}

}  // namespace

std::complex<double> TransformByDefinition(const SampledTransform& transform, const Shape& shape,
                                           const ComplexVector& signal, Index row) {
  ComplexVector rest = signal;
  for (auto axis = shape.rbegin(); axis != shape.rend(); row /= *axis++) {
    ComplexVector sums(rest.size() / *axis);
    for (Index j = 0; j < *axis; ++j) {
      const std::complex<double> entry = Entry(transform, *axis, row % *axis, j);
      for (Index i = 0; i < std::ssize(sums); ++i) sums[i] += entry * rest[i * *axis + j];
    }
    rest = sums;
  }
  return rest[0];
}

ComplexVector AnalyseByDefinition(const BasisSpec& basis, const Shape& shape,
                                  ComplexVector signal) {
  if (basis.kind == BasisKind::kDaubechies) {
    Shape extents = shape;
    for (int level = 0; level < *basis.levels; ++level) {
      for (Index axis = 0; axis < std::ssize(shape); ++axis) {
        signal = WaveletStep(signal, shape, extents, axis, DaubechiesFilter(basis.order));
      }
      for (Index& extent : extents) extent -= extent / 2;
    }
    return signal;
  }
  SampledTransform transform;
  transform.kind = basis.kind == BasisKind::kFourier    ? TransformKind::kFourier
                   : basis.kind == BasisKind::kDct      ? TransformKind::kDct
                   : basis.kind == BasisKind::kHadamard ? TransformKind::kHadamard
                                                        : TransformKind::kSample;
  ComplexVector coefficients;
  for (Index row = 0; row < std::ssize(signal); ++row) {
    coefficients.push_back(TransformByDefinition(transform, shape, signal, row));
  }
  return coefficients;
}

}  // namespace lacuna
