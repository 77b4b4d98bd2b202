// Looks for small sets of dependent columns.

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/independent_columns.h"
#include "core/certify/evidence/search.h"
#include "core/linalg/random.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr Index kMostPursuits = 256;

// Tries three orders of the columns: a random one, which settles the rank; that of the entries of
// the best null vector known; and matching pursuit of one column by the others.
class SparkLocalSearch final : public BoundSearch {
 public:
  explicit SparkLocalSearch(const Inquiry& inquiry)
      : inquiry_(inquiry), a_(inquiry.dictionary), findings_(inquiry.findings) {}

  bool Step() override {
    if (const Index k = findings_.GuaranteedSparsity(); k > 0) {
      findings_.NoteIndependent(2 * k, "every signal of half as many entries is recovered");
    }
    if (!set_ && !Start()) return false;
    const double end = inquiry_.budget.seconds_used() + 0.004;
    while (set_ && inquiry_.budget.seconds_used() < end) Grow();
    return true;
  }

 private:
  bool Start() {
    const Interval& spark = findings_.spark();
    if (!a_.written_out() || std::isinf(spark.lower)) return false;
    if (spark.exact() && (shuffled_ || !spark.witness.values.empty())) return false;
    const ShareWitness best = findings_.share_witness(findings_.order());
    queue_.clear();
    if (!shuffled_) {
      shuffled_ = true;
      std::vector<double> draws(a_.size());
      for (double& draw : draws) draw = random_.Uniform();
      queue_ = Largest(draws, a_.height() / a_.width() + 1);
    } else if (best.vector != tried_) {
      tried_ = best.vector;
      for (const Index i : Largest(Magnitudes(tried_->values, a_.field()), a_.height())) {
        queue_.push_back(tried_->support[i]);
      }
    } else if (pursued_ < std::min(kMostPursuits, a_.shift_invariant() ? 1 : a_.size())) {
      target_ = a_.size() <= kMostPursuits ? pursued_ : random_.Below(a_.size());
      ++pursued_;
      residual_ = a_.Columns(std::array{target_}, inquiry_.workspace);
      residual_.resize(a_.height());
    } else {
      return false;
    }
    set_.emplace(a_);
    return true;
  }

  Index Pursue() {
    set_->Orthogonalise(residual_);
    if (SafeNorm(residual_) <= 1e-9 * a_.norms()[target_]) return target_;
    Buffer<double> products(a_.domain().reals());
    a_.ApplyAdjoint(residual_, products, inquiry_.workspace);
    std::vector<double> scores = Magnitudes(products, a_.field());
    for (Index j = 0; j < a_.size(); ++j) scores[j] = scores[j] > 0 ? scores[j] / a_.norms()[j] : 0;
    for (const Index j : set_->entries()) scores[j] = -2;
    scores[target_] = -1;
    return std::ranges::max_element(scores) - scores.begin();
  }

  void Grow() {
    const Index size = std::ssize(set_->entries());
    const Index entry = queue_.empty() ? Pursue() : queue_[size];
    if (std::optional<SparseVector> found = set_->Add(entry, inquiry_.workspace)) {
      set_.reset();
      Shrink(*std::move(found));
      return;
    }
    if (size + 1 == a_.size()) findings_.NoteIndependent(a_.size(), "full column rank");
    const Interval& spark = findings_.spark();
    const double worthwhile = spark.upper - (spark.witness.values.empty() ? 0 : 1);
    if (size + 1 >= worthwhile || (queue_.empty() ? entry == target_ : entry == queue_.back())) {
      set_.reset();
    }
  }

  // Notes the null vector, and tries again without the columns that take no part in it.
  void Shrink(SparseVector found) {
    std::vector<double> parts = Magnitudes(found.values, a_.field());
    for (Index i = 0; i < std::ssize(parts); ++i) parts[i] *= a_.norms()[found.support[i]];
    const double cutoff = 1e-9 * std::ranges::max(parts);
    queue_.clear();
    for (Index i = 0; i < std::ssize(parts); ++i) {
      if (parts[i] > cutoff) queue_.push_back(found.support[i]);
    }
    if (a_.Annihilates(found, inquiry_.workspace)) findings_.NoteDependent(std::move(found));
    if (!queue_.empty() && queue_.size() < parts.size()) set_.emplace(a_);
  }

  Inquiry inquiry_;
  const Dictionary& a_;
  Findings& findings_;
  RandomStream random_{2, RandomUse::kSearch};
  bool shuffled_ = false;
  std::shared_ptr<const SparseVector> tried_;
  Index pursued_ = 0;
  std::optional<IndependentColumns> set_;
  std::vector<Index> queue_;  // The columns to add, or empty during a pursuit.
  Index target_ = 0;
  Buffer<double> residual_;
};

}  // namespace

void NoteObviousDependence(const Inquiry& inquiry) {
  const Dictionary& a = inquiry.dictionary;
  const Interval& coherence = inquiry.findings.coherence();
  if (a.size() > 1 && coherence.lower < 1 - 1e-6) return;
  std::vector<Index> suspects = a.size() > 1 ? coherence.witness.support : std::vector<Index>{0};
  if (const auto zero = std::ranges::find(a.norms(), 0.0); zero != a.norms().end()) {
    suspects = {zero - a.norms().begin()};
  }
  IndependentColumns set(a);
  for (const Index entry : suspects) {
    std::optional<SparseVector> found = set.Add(entry, inquiry.workspace);
    if (!found || !a.Annihilates(*found, inquiry.workspace)) continue;
    inquiry.findings.NoteNullVector(ScatterEntries(found->values, found->support, a.domain()),
                                    found->support.size() > 1 ? kRankTolerance : 0);
    inquiry.findings.NoteDependent(*std::move(found));
    return;
  }
}

std::unique_ptr<BoundSearch> MakeSparkLocalSearch(const Inquiry& inquiry) {
  return std::make_unique<SparkLocalSearch>(inquiry);
}

}  // namespace lacuna
