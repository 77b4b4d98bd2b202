// The orthogonal projection away from the range of a few columns.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_PROJECTION_H_
#define LACUNA_CORE_RECOVER_SPLITTING_PROJECTION_H_

#include "core/linalg/pivoted_qr.h"
#include "core/operators/linear_operator.h"

namespace lacuna {

// `factors` are of the columns, and must outlive the result.
OperatorPtr ProjectAwayFrom(const PivotedQr& factors, Space space);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_PROJECTION_H_
