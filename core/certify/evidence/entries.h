// Entry-wise views of real and complex vectors.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_ENTRIES_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_ENTRIES_H_

#include <limits>
#include <span>
#include <vector>

#include "core/certify/evidence/report.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"

namespace lacuna {

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// 0, 1, ..., count - 1.
std::vector<Index> FirstIndices(Index count);

std::vector<double> Magnitudes(std::span<const double> v, Field field);

// The positions of the `count` largest scores, largest first. Ties go to the earlier position.
std::vector<Index> Largest(std::span<const double> scores, Index count);

// The listed entries of `v`, one after another.
Buffer<double> GatherEntries(std::span<const double> v, std::span<const Index> entries,
                             Field field);

// The vector of `space` that has `values` at the listed entries, and zeros elsewhere.
Buffer<double> ScatterEntries(std::span<const double> values, std::span<const Index> entries,
                              Space space);

// Each non-zero entry over its magnitude.
Buffer<double> Signs(std::span<const double> v, Field field);

SparseVector NonZeros(std::span<const double> v, Field field);

// `support` filled up to `size` with the first indices that it lacks, and sorted.
std::vector<Index> Padded(std::vector<Index> support, Index size);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_ENTRIES_H_
