// The searches that tighten an operator's bounds. They take turns, and share what they find.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_SEARCH_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_SEARCH_H_

#include <cstdint>
#include <memory>

#include "core/certify/evidence/budget.h"
#include "core/certify/evidence/dictionary.h"
#include "core/certify/evidence/findings.h"
#include "core/model/model.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct Inquiry {
  const Dictionary& dictionary;
  Findings& findings;
  const Budget& budget;
  Workspace& workspace;
};

class BoundSearch {
 public:
  virtual ~BoundSearch() = default;

  // Works for some milliseconds, or for one piece that cannot be divided; either way it returns
  // soon after the budget is spent. False means that it has nothing to do with the present
  // findings.
  virtual bool Step() = 0;
};

// The most memory that one lane of an exhaustive search may take, in doubles.
inline constexpr double kLaneReals = 1 << 24;

// Every inner product of two columns, a few columns at a time: the coherence, and the bounds on
// everything else that follow from the sums of the largest products.
std::unique_ptr<BoundSearch> MakeGramScan(const Inquiry& inquiry);

// Null unless the operator is a sampled transform.
std::unique_ptr<BoundSearch> MakeBasisCoherenceScan(const Model& model, const Inquiry& inquiry);

// Local searches find witnesses, and exhaustive ones prove the other end of the interval.
std::unique_ptr<BoundSearch> MakeSparkLocalSearch(const Inquiry& inquiry);
std::unique_ptr<BoundSearch> MakeSparkExhaustiveSearch(const Inquiry& inquiry);
std::unique_ptr<BoundSearch> MakeIsometryLocalSearch(const Inquiry& inquiry);
std::unique_ptr<BoundSearch> MakeIsometryExhaustiveSearch(const Inquiry& inquiry);
std::unique_ptr<BoundSearch> MakeNullSpaceSearch(const Inquiry& inquiry);

// Notes a zero column, or a pair of parallel ones, if the coherence has come upon either.
void NoteObviousDependence(const Inquiry& inquiry);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_SEARCH_H_
