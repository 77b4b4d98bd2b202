// The row space of a dictionary: projects on its null space, and checks claims about null vectors.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_ROW_SPACE_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_ROW_SPACE_H_

#include <optional>
#include <span>

#include "core/certify/evidence/budget.h"
#include "core/certify/evidence/dictionary.h"
#include "core/certify/evidence/findings.h"
#include "core/linalg/normal_matrix.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Immutable. The dictionary must outlive it.
class RowSpace {
 public:
  // A small matrix of any rank and condition gets an orthonormal basis of its rows. A large one
  // must be a sampled transform or have well-conditioned rows; otherwise, or if the budget runs
  // out, there is no result.
  static std::optional<RowSpace> Make(const Dictionary& dictionary, const Budget& budget,
                                      Workspace& workspace);
  static double Bytes(Space domain, Index height);

  // A matrix with the same null space, and whether its rows are orthonormal.
  const Dictionary& rows() const { return basis_ ? *basis_ : *dictionary_; }
  bool has_basis() const { return basis_.has_value(); }

  void ProjectOnNullSpace(std::span<double> v, Workspace& workspace) const;

  // Proves <g, v> <= share l1(v) + noise norm(A v) for every v. The share comes out near the
  // largest magnitude in `z` if g - z is near the row space; nothing else is assumed of `z`.
  ShareBound ProveShare(std::span<const double> g, std::span<const double> z,
                        Workspace& workspace) const;

  // Moves `v` into the null space, and bounds its l1 distance from a true null vector.
  double SettleNullVector(std::span<double> v, Workspace& workspace) const;

 private:
  explicit RowSpace(const Dictionary& dictionary) : dictionary_(&dictionary) {}

  bool FindBasis(const Budget& budget, Workspace& workspace);
  // Adds to `y` the coefficients of the rows that come nearest to `v`.
  void AddCoefficients(std::span<const double> v, std::span<double> y, Workspace& workspace) const;

  const Dictionary* dictionary_;
  std::optional<Dictionary> basis_;         // P* A.
  std::optional<Dictionary> combinations_;  // P.
  std::optional<NormalMatrix> factor_;      // Of A A*.
  double least_singular_value_ = 0;         // Of `rows()`, apart from zeros.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_ROW_SPACE_H_
