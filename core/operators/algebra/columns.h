// An operator on only some entries of its domain.

#ifndef LACUNA_CORE_OPERATORS_ALGEBRA_COLUMNS_H_
#define LACUNA_CORE_OPERATORS_ALGEBRA_COLUMNS_H_

#include <algorithm>
#include <span>
#include <vector>

#include "core/operators/linear_operator.h"

namespace lacuna {

// The result's vectors hold the listed groups of `width` reals, one after another. It uses
// `Restrict` where the operator offers that, and otherwise applies it whole to a padded vector.
OperatorPtr SelectColumns(const OperatorPtr& op, std::vector<Index> groups, Index width);

// The same, always by padding. It keeps the sizes of the columns.
OperatorPtr PadColumns(const OperatorPtr& op, std::vector<Index> groups, Index width);

// Copies the listed groups of `width` reals out of `whole`, or into an otherwise zero `whole`.
template <typename T>
void GatherGroups(std::span<const T> whole, std::span<const Index> groups, Index width,
                  std::span<T> part) {
  for (Index i = 0; i < std::ssize(groups); ++i) {
    for (Index k = 0; k < width; ++k) part[i * width + k] = whole[groups[i] * width + k];
  }
}

template <typename T>
void ScatterGroups(std::span<const T> part, std::span<const Index> groups, Index width,
                   std::span<T> whole) {
  std::ranges::fill(whole, T{0});
  for (Index i = 0; i < std::ssize(groups); ++i) {
    for (Index k = 0; k < width; ++k) whole[groups[i] * width + k] = part[i * width + k];
  }
}

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_ALGEBRA_COLUMNS_H_
