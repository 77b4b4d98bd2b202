// The filters of Daubechies' extremal-phase wavelets.

#ifndef LACUNA_CORE_OPERATORS_SPARSITY_DAUBECHIES_H_
#define LACUNA_CORE_OPERATORS_SPARSITY_DAUBECHIES_H_

#include <span>

namespace lacuna {

inline constexpr int kMaxDaubechiesOrder = 10;

// The 2 * order taps of the scaling filter with `order` vanishing moments. Order 1 is Haar's.
std::span<const double> DaubechiesFilter(int order);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_SPARSITY_DAUBECHIES_H_
