// Inner products of explicit columns, and the eigenvalues of their Gram matrices.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_GRAM_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_GRAM_H_

#include <optional>
#include <span>

#include "core/certify/evidence/budget.h"
#include "core/linalg/normal_matrix.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// The largest order of a matrix that is factored.
inline constexpr Index kLargestFactored = 4096;

// left* right, for columns of `height` entries. All three are column-major.
Buffer<double> InnerProducts(std::span<const double> left, std::span<const double> right,
                             Index height);

struct Eigenpair {
  double value = 0;
  Buffer<double> vector;
};

// The largest eigenvalue of `side` (1 or -1) times the Gram matrix of a few columns.
Eigenpair ExtremeEigenpair(std::span<const double> columns, Index height, double side);

// C* C and C C* for a column-major C. Nothing if the budget runs out.
std::optional<NormalMatrix> GramOfColumns(std::span<const double> columns, Index height,
                                          const Budget& budget, Workspace& workspace);
std::optional<NormalMatrix> GramOfRows(std::span<const double> columns, Index height,
                                       const Budget& budget, Workspace& workspace);

struct DefiniteMatrix {
  NormalMatrix factor;
  double smallest_eigenvalue = 0;  // A true lower bound, above zero.
};

// Factors a Gram matrix whose entries are sums of `terms` products and may be off by a further
// `noise` each. The bound is proved by factoring it again with that much taken off its diagonal.
// Nothing if it is too near singular for that, or the budget runs out.
std::optional<DefiniteMatrix> ProveDefinite(const NormalMatrix& gram, Index size, Index terms,
                                            double noise, const Budget& budget,
                                            Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_GRAM_H_
