#include "core/linalg/vectors.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "core/linalg/selection.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// Squares of numbers in this range neither overflow nor lose digits.
bool SquaresSafely(double magnitude) { return magnitude > 1e-140 && magnitude < 1e140; }

template <typename T>
double DotOf(std::span<const T> u, std::span<const T> v) {
  constexpr Index kSums = 128 / sizeof(T);  // Enough independent sums to hide their latency.
  constexpr Index kBlock = 64 * kSums;      // Short enough for float sums to stay accurate.
  const Index size = std::ssize(u);
  const Index whole = size / kSums * kSums;
  double total = 0;
  for (Index begin = 0; begin < whole; begin += kBlock) {
    std::array<T, kSums> sums{};
    for (Index i = begin; i < std::min(begin + kBlock, whole); i += kSums) {
#pragma omp simd
      for (Index k = 0; k < kSums; ++k) sums[k] += u[i + k] * v[i + k];
    }
    T block = 0;
#pragma omp simd reduction(+ : block)
    for (Index k = 0; k < kSums; ++k) block += sums[k];
    total += block;
  }
  for (Index i = whole; i < size; ++i) total += static_cast<double>(u[i]) * v[i];
  return total;
}

template <typename From, typename To>
void AddScaledOf(double a, std::span<const From> x, std::span<To> y) {
  const auto factor = static_cast<To>(a);
  const Index size = std::ssize(x);
#pragma omp simd
  for (Index i = 0; i < size; ++i) y[i] += factor * x[i];
}

template <typename From, typename To>
void SetScaledOf(double a, std::span<const From> x, std::span<To> y) {
  const auto factor = static_cast<decltype(From{} * To{})>(a);
  const Index size = std::ssize(x);
#pragma omp simd
  for (Index i = 0; i < size; ++i) y[i] = static_cast<To>(factor * x[i]);
}

template <typename T>
Index CountNonZerosOf(std::span<const T> v, Index width) {
  return WithWidth(width, [&](auto known_width) {
    Index count = 0;
    for (Index j = 0; j < std::ssize(v); j += known_width) {
      bool any = false;
      for (Index k = 0; k < known_width; ++k) any |= v[j + k] != 0;
      count += any ? 1 : 0;
    }
    return count;
  });
}

double LargestReal(std::span<const double> v) {
  const Index size = std::ssize(v);
  double largest = 0;
  double poison = 0;  // A maximum drops NaN; this sum keeps it.
#pragma omp simd reduction(max : largest) reduction(+ : poison)
  for (Index i = 0; i < size; ++i) {
    largest = std::max(largest, std::abs(v[i]));
    poison += 0 * v[i];
  }
  return largest + poison;
}

struct Magnitudes {
  double sum = 0;
  double largest = 0;
};

Magnitudes ComplexMagnitudes(std::span<const double> v) {
  const Index size = std::ssize(v) / 2;
  double sum = 0;
  double largest = 0;
#pragma omp simd reduction(max : largest) reduction(+ : sum)
  for (Index j = 0; j < size; ++j) {
    const double magnitude = std::sqrt(v[2 * j] * v[2 * j] + v[2 * j + 1] * v[2 * j + 1]);
    sum += magnitude;
    largest = std::max(largest, magnitude);
  }
  if (SquaresSafely(largest) && !std::isnan(sum)) return {sum, largest};
  Magnitudes careful;
  for (Index j = 0; j < size; ++j) {
    const double magnitude = std::hypot(v[2 * j], v[2 * j + 1]);
    careful.sum += magnitude;
    careful.largest = std::max(careful.largest, magnitude);
  }
  if (std::isnan(careful.sum)) careful.largest = careful.sum;
  return careful;
}

}  // namespace

double Dot(std::span<const double> u, std::span<const double> v) { return DotOf(u, v); }
double Dot(std::span<const float> u, std::span<const float> v) { return DotOf(u, v); }

double Norm(std::span<const double> v) { return std::sqrt(DotOf(v, v)); }
double Norm(std::span<const float> v) { return std::sqrt(DotOf(v, v)); }

double SafeNorm(std::span<const double> v) {
  const double plain = Norm(v);
  if (SquaresSafely(plain)) return plain;
  const double largest = LargestReal(v);
  if (!(largest > 0)) return largest;
  double sum = 0;
  for (const double value : v) sum += (value / largest) * (value / largest);
  return largest * std::sqrt(sum);
}

double L1Norm(std::span<const double> v, Field field) {
  if (field == Field::kComplex) return ComplexMagnitudes(v).sum;
  const Index size = std::ssize(v);
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < size; ++i) sum += std::abs(v[i]);
  return sum;
}

double MaxNorm(std::span<const double> v, Field field) {
  return field == Field::kComplex ? ComplexMagnitudes(v).largest : LargestReal(v);
}

void AddScaled(double a, std::span<const double> x, std::span<double> y) { AddScaledOf(a, x, y); }
void AddScaled(double a, std::span<const float> x, std::span<float> y) { AddScaledOf(a, x, y); }
void AddScaled(double a, std::span<const float> x, std::span<double> y) { AddScaledOf(a, x, y); }

void SetScaled(double a, std::span<const double> x, std::span<double> y) { SetScaledOf(a, x, y); }
void SetScaled(double a, std::span<const float> x, std::span<float> y) { SetScaledOf(a, x, y); }
void SetScaled(double a, std::span<const double> x, std::span<float> y) { SetScaledOf(a, x, y); }
void SetScaled(double a, std::span<const float> x, std::span<double> y) { SetScaledOf(a, x, y); }

double PowerOfTwoNear(double size) {
  return std::isnormal(size) ? std::ldexp(1.0, std::ilogb(size)) : 1.0;
}

Index CountNonZeros(std::span<const double> v, Index width) { return CountNonZerosOf(v, width); }
Index CountNonZeros(std::span<const float> v, Index width) { return CountNonZerosOf(v, width); }

Index FindSupport(std::span<const double> v, Field field, std::span<Index> support) {
  const double* values = v.data();
  return WithWidth(field, [&](auto width) {
    const auto is_used = [=](Index j) {
      return Either(values[j * width] != 0, values[(j + 1) * width - 1] != 0);
    };
    return ListWhere(std::ssize(v) / width, is_used, support.data());
  });
}

}  // namespace lacuna
