// Small passes over flat vectors. Sums are kept in double whatever the vectors' precision.

#ifndef LACUNA_CORE_LINALG_VECTORS_H_
#define LACUNA_CORE_LINALG_VECTORS_H_

#include <span>
#include <vector>

#include "core/runtime/space.h"

namespace lacuna {

double Dot(std::span<const double> u, std::span<const double> v);
double Dot(std::span<const float> u, std::span<const float> v);

double Norm(std::span<const double> v);
double Norm(std::span<const float> v);

// The Euclidean norm, right even where the squares overflow or underflow.
double SafeNorm(std::span<const double> v);

// The sum and the largest of the entries' magnitudes. Both are NaN if an entry is.
double L1Norm(std::span<const double> v, Field field);
double MaxNorm(std::span<const double> v, Field field);

// y += a x.
void AddScaled(double a, std::span<const double> x, std::span<double> y);
void AddScaled(double a, std::span<const float> x, std::span<float> y);
void AddScaled(double a, std::span<const float> x, std::span<double> y);

// y = a x. They may be the same vector.
void SetScaled(double a, std::span<const double> x, std::span<double> y);
void SetScaled(double a, std::span<const float> x, std::span<float> y);
void SetScaled(double a, std::span<const double> x, std::span<float> y);
void SetScaled(double a, std::span<const float> x, std::span<double> y);

// The values at the listed places.
template <typename T>
std::vector<T> Gathered(std::span<const T> values, std::span<const Index> places) {
  std::vector<T> gathered(places.size());
  for (Index i = 0; i < std::ssize(places); ++i) gathered[i] = values[places[i]];
  return gathered;
}

// The largest power of two that does not exceed `size`, or 1 if that is zero or out of range.
// Scaling by it changes no digit.
double PowerOfTwoNear(double size);

// The number of groups of `width` reals that are not all zero.
Index CountNonZeros(std::span<const double> v, Index width);
Index CountNonZeros(std::span<const float> v, Index width);

// Lists the non-zero entries in `support`, which has room for all entries, and returns their count.
Index FindSupport(std::span<const double> v, Field field, std::span<Index> support);

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_VECTORS_H_
