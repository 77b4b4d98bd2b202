// The two passes over a sparse vector, whose `values` lie at distinct `places`.

#ifndef LACUNA_CORE_LINALG_SPARSE_KERNELS_H_
#define LACUNA_CORE_LINALG_SPARSE_KERNELS_H_

#include <cstdint>
#include <span>

#include "core/runtime/space.h"

namespace lacuna {

template <typename T>
double SparseDot(std::span<const double> values, const std::int32_t* places, const T* v) {
  const Index count = std::ssize(values);
  const auto term = [&](Index k) { return values[k] * v[places[k]]; };
  double sum = 0;
  Index k = 0;
  // Adding in pairs keeps most of the additions from waiting for each other.
  for (; k + 4 <= count; k += 4) sum += (term(k) + term(k + 1)) + (term(k + 2) + term(k + 3));
  for (const Index end = k + count % 4; k < end; ++k) sum += term(k);
  return sum;
}

// v += factor times the sparse vector.
inline void AddSparse(double factor, std::span<const double> values, const std::int32_t* places,
                      double* v) {
  const Index count = std::ssize(values);
#pragma GCC unroll 4
  for (Index k = 0; k < count; ++k) v[places[k]] += factor * values[k];
}

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_SPARSE_KERNELS_H_
