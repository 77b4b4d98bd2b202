// Grows a set of columns until they become dependent.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_INDEPENDENT_COLUMNS_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_INDEPENDENT_COLUMNS_H_

#include <optional>
#include <span>
#include <vector>

#include "core/certify/evidence/dictionary.h"
#include "core/certify/evidence/report.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Gram-Schmidt on columns scaled to unit norm. They count as dependent once some combination with
// coefficients of norm 1 is no longer than kRankTolerance.
class IndependentColumns {
 public:
  explicit IndependentColumns(const Dictionary& dictionary) : a_(dictionary) {}

  std::span<const Index> entries() const { return entries_; }

  // Takes in a column, unless that gives a null vector, which it then returns. Rows in very
  // small units count for little here, so a claim of dependence also needs Dictionary::Annihilates.
  std::optional<SparseVector> Add(Index entry, Workspace& workspace);

  // Removes from `v` its part in the span of the columns.
  void Orthogonalise(std::span<double> v) const;

 private:
  SparseVector NullVector(std::span<const double> coefficients) const;

  const Dictionary& a_;
  std::vector<Index> entries_;
  std::vector<double> norms_;
  // Each real direction is an orthonormal vector followed by the coefficients that make it.
  std::vector<Buffer<double>> directions_;
};

// turned = i v, for an interleaved complex vector.
void TurnQuarter(std::span<const double> v, std::span<double> turned);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_INDEPENDENT_COLUMNS_H_
