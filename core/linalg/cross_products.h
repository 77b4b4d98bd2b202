// Products of dense columns with each other.

#ifndef LACUNA_CORE_LINALG_CROSS_PRODUCTS_H_
#define LACUNA_CORE_LINALG_CROSS_PRODUCTS_H_

#include <span>

#include "core/runtime/space.h"

namespace lacuna {

// `columns` holds `count` columns, one after another. For each column i from `first` on, and each
// j up to i, their product is added to gram[(i - first) * count + j]. Later places get anything.
void AddCrossProducts(std::span<const double> columns, Index count, Index first, double* gram);

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_CROSS_PRODUCTS_H_
