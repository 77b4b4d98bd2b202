// Finds the sizes of any operator's columns and rows, from a few products if need be.

#ifndef LACUNA_CORE_OPERATORS_SIZES_H_
#define LACUNA_CORE_OPERATORS_SIZES_H_

#include <span>
#include <vector>

#include "core/operators/linear_operator.h"

namespace lacuna {

// The norm of each column, or of each row, to about a quarter. They take kSizeProbes products.
inline constexpr int kSizeProbes = 8;
std::vector<double> ProbeColumnNorms(const LinearOperator& op, Workspace& workspace,
                                     int probes = kSizeProbes);
std::vector<double> ProbeRowNorms(const LinearOperator& op, Workspace& workspace);

// Whether reading every column costs about as much as a few products, or little in any case.
bool HasCheapColumns(const LinearOperator& op, Workspace& workspace);

// The norm of each column, to rounding. Unless they are known, it reads every column.
std::vector<double> ExactColumnNorms(const LinearOperator& op, Workspace& workspace);

// The same for the listed entries, by writing their columns out.
std::vector<double> ReadColumnNorms(const LinearOperator& op, std::span<const Index> entries,
                                    Workspace& workspace);

// The same for all columns, by writing out each row. That is quicker where there are few.
std::vector<double> ColumnNormsFromRows(const LinearOperator& op, Workspace& workspace);

// About the norm of a large column, which sets the size of a product's rounding errors. It takes at
// most one product.
double Reach(const LinearOperator& op, Workspace& workspace);

// A computed column this small beside the reach is nothing but rounding error.
inline constexpr double kDustLevel = 1e-13;

// What takes each column to unit norm. One that is zero, or dust, is scaled as the largest is.
std::vector<double> UnitScales(std::span<const double> norms, bool exact_entries);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_SIZES_H_
