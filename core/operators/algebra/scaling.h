// An operator between two real diagonal matrices.

#ifndef LACUNA_CORE_OPERATORS_ALGEBRA_SCALING_H_
#define LACUNA_CORE_OPERATORS_ALGEBRA_SCALING_H_

#include <span>
#include <vector>

#include "core/operators/linear_operator.h"

namespace lacuna {

// x -> op(scales * x), with one scale for each entry of the domain.
OperatorPtr ScaleColumns(OperatorPtr op, std::vector<double> scales);

// Keeps the rows whose `kept` is 1 and zeroes those where it is 0. The column norms that the result
// reports are those of `op`, and so only bounds.
OperatorPtr MaskRows(OperatorPtr op, std::vector<double> kept);

// to = scales * from, where each scale covers an equal run of reals.
void ScaleEntries(std::span<const double> from, std::span<const double> scales,
                  std::span<double> to);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_ALGEBRA_SCALING_H_
