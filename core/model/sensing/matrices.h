// What the descriptions of all stored matrices share.

#ifndef LACUNA_CORE_MODEL_SENSING_MATRICES_H_
#define LACUNA_CORE_MODEL_SENSING_MATRICES_H_

#include "core/model/sensing/description.h"

namespace lacuna {

// The outline of a dense matrix. With `drawn`, building it also allocates the entries.
OperatorOutline OutlineDense(Index rows, Index columns, Field field, bool drawn);

// The memory of a sparse matrix.
double SparseBytes(double rows, double columns, double non_zeros);

// It does not check the entries.
OperatorPtr BuildDense(DenseMatrix matrix, const Layout& input, const BuildContext& context);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_SENSING_MATRICES_H_
