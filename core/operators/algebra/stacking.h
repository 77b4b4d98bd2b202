// Operators side by side, stacked or added up, and one operator on many signals.

#ifndef LACUNA_CORE_OPERATORS_ALGEBRA_STACKING_H_
#define LACUNA_CORE_OPERATORS_ALGEBRA_STACKING_H_

#include <span>
#include <vector>

#include "core/operators/linear_operator.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"

namespace lacuna {

// (x1, x2, ...) -> A1 x1 + A2 x2 + ... The parts have one range, and domains in one field.
OperatorPtr SideBySide(std::vector<OperatorPtr> parts);

// x -> (A1 x, A2 x, ...). The parts have one domain, and ranges in one field.
OperatorPtr Stack(std::vector<OperatorPtr> parts);

// (x1, x2, ...) -> (A1 x1, A2 x2, ...). The domains are in one field, and so are the ranges.
OperatorPtr BlockDiagonal(std::vector<OperatorPtr> parts);

// x -> A1 x + A2 x + ... The parts have one domain and one range.
OperatorPtr Sum(std::vector<OperatorPtr> parts);

// Applies `op` to each of `count` vectors. On both sides they are interleaved entry by entry, so
// that the values of one entry in all the vectors lie together. A null `op` stays null.
OperatorPtr ForEachOf(Index count, OperatorPtr op);

// The transpose of a row-major table of `rows` rows of entries from `field`.
Buffer<double> Transposed(std::span<const double> table, Index rows, Field field);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_ALGEBRA_STACKING_H_
