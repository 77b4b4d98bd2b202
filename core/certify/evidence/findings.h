// Everything that is known about an operator so far. Searches add facts, and no fact is ever taken
// back, so the report that follows from them is valid at any moment.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_FINDINGS_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_FINDINGS_H_

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/report.h"
#include "core/runtime/space.h"

namespace lacuna {

// The two ends of the spectrum of a Gram matrix. Each is handled as the largest eigenvalue of the
// matrix times its sign, so that one search serves both.
enum class End : std::uint8_t { kTop, kBottom };
inline constexpr std::array<End, 2> kEnds = {End::kTop, End::kBottom};
constexpr double SignOf(End end) { return end == End::kTop ? 1 : -1; }

struct EigenvalueBound {
  double value = kInfinity;
  std::string_view method = "none";
};

struct EigenvalueWitness {
  double value = -kInfinity;  // The support's own is at least this.
  std::vector<Index> support;
};

// For every vector v and support S of some order, l1(v_S) <= share l1(v) + noise norm(A v).
struct ShareBound {
  double share = 1;
  double noise = 0;
  std::string_view method = "none";
};

struct ShareWitness {
  double share = 0;  // A true null vector very near `vector` has at least this.
  std::shared_ptr<const SparseVector> vector;
};

// Eigenvalues and noise are in the scale of the Dictionary. Method names must be literals.
class Findings {
 public:
  Findings(Space domain, Index height, std::optional<Index> sparsity);

  Space domain() const { return domain_; }
  std::optional<Index> asked_sparsity() const { return sparsity_; }
  Index order() const;          // That the report is about.
  Index doubled_order() const;  // That restricted isometry proves it from.
  double welch_bound() const;
  std::int64_t revision() const { return revision_; }  // Rises with each new fact.

  const Interval& coherence() const { return coherence_; }
  void NoteCoherentPair(double at_least, Index first, Index second);
  void BoundCoherence(double at_most, std::string_view method);

  const std::optional<Interval>& basis_coherence() const { return basis_coherence_; }
  void SetBasisCoherence(Interval interval);

  const Interval& spark() const { return spark_; }
  void NoteIndependent(Index columns, std::string_view method);  // Any so many are.
  void NoteDependent(SparseVector witness);

  void BoundSquaredNorms(double least, double most);
  void BoundEigenvalues(End end, Index order, EigenvalueBound bound);
  void NoteEigenvalue(End end, double value, std::vector<Index> support);
  EigenvalueBound eigenvalue_bound(End end, Index order) const;
  const EigenvalueWitness& eigenvalue_witness(End end, Index order) const;  // May be smaller.
  double RescaledIsometryBound(Index order) const;

  void BoundShares(Index order, ShareBound bound);
  // A true null vector lies within `distance` of `v`, in the l1 norm.
  void NoteNullVector(std::span<const double> v, double distance);
  ShareBound share_bound(Index order) const;
  ShareWitness share_witness(Index order) const;

  Index GuaranteedSparsity() const;
  Index refuted_sparsity() const { return refuted_sparsity_; }

 private:
  Space domain_;
  Index height_;
  std::optional<Index> sparsity_;
  std::int64_t revision_ = 0;
  Interval coherence_;
  std::optional<Interval> basis_coherence_;
  Interval spark_;
  double least_square_ = 0;
  double most_square_ = kInfinity;
  std::array<std::map<Index, EigenvalueBound>, 2> eigenvalue_bounds_;
  std::array<std::map<Index, EigenvalueWitness>, 2> eigenvalue_witnesses_;
  std::map<Index, ShareBound> share_bounds_;
  std::map<Index, ShareWitness> share_witnesses_;
  Index refuted_sparsity_ = 0;
};

inline constexpr double kFailingShare = 0.5 - kTieTolerance;

// Below this restricted isometry constant at order 2k, l1 recovers every k-sparse signal (Cai and
// Zhang, 2014). It is 1 / sqrt(2), rounded down.
inline constexpr double kSharpIsometry = 0.70710678;

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_FINDINGS_H_
