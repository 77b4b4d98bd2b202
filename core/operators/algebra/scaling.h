// An operator between two real diagonal matrices.

#ifndef LACUNA_CORE_OPERATORS_ALGEBRA_SCALING_H_
#define LACUNA_CORE_OPERATORS_ALGEBRA_SCALING_H_

#include <span>
#include <vector>

#include "core/operators/linear_operator.h"

namespace lacuna {

// x -> op(scales * x), with one scale for each entry of the domain.
OperatorPtr ScaleColumns(OperatorPtr op, std::vector<double> scales);

// x -> scales * op(x), with one scale for each entry of the range.
OperatorPtr ScaleRows(OperatorPtr op, std::vector<double> scales);

// The ratio of the largest size to the smallest above zero, or 1 if there is none.
double Spread(std::span<const double> sizes);

// to = scales * from, where each scale covers an equal run of reals.
void ScaleEntries(std::span<const double> from, std::span<const double> scales,
                  std::span<double> to);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_ALGEBRA_SCALING_H_
