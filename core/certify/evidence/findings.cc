#include "core/certify/evidence/findings.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace lacuna {
namespace {

// Null vectors are ranked at every order up to this, besides the orders of special interest.
constexpr Index kRankedOrders = 32;
constexpr double kRoundUp = 1 + 8 * kEpsilon;

int Slot(End end) { return end == End::kTop ? 0 : 1; }

// The largest k in [0, most] that passes a test which only gets harder.
template <typename Test>
Index LargestPassing(Index most, Test test) {
  Index passed = 0;
  for (Index failed = most + 1; failed - passed > 1;) {
    const Index middle = (passed + failed) / 2;
    (test(middle) ? passed : failed) = middle;
  }
  return passed;
}

}  // namespace

Findings::Findings(Space domain, Index height, std::optional<Index> sparsity)
    : domain_(domain), height_(height), sparsity_(sparsity) {
  coherence_ = {welch_bound() * (1 - 8 * kEpsilon), domain.size > 1 ? 1.0 : 0.0, "none", {}};
  spark_ = {1, kInfinity, "none", {}};
  if (const Index rows = height / Width(domain.field); rows < domain.size) {
    spark_.upper = static_cast<double>(rows + 1);
    spark_.witness.support = FirstIndices(rows + 1);
    NoteEigenvalue(End::kBottom, 0, spark_.witness.support);
  }
  BoundEigenvalues(End::kBottom, domain.size, {0, "none"});
}

Index Findings::order() const {
  return sparsity_ ? *sparsity_ : std::max<Index>(1, GuaranteedSparsity());
}

Index Findings::doubled_order() const { return std::min(2 * order(), domain_.size); }

double Findings::welch_bound() const {
  const auto n = static_cast<double>(domain_.size);
  const double m = static_cast<double>(height_) / static_cast<double>(Width(domain_.field));
  return n > m ? std::sqrt((n - m) / (m * (n - 1))) : 0;
}

void Findings::NoteCoherentPair(double at_least, Index first, Index second) {
  if (!coherence_.witness.support.empty() && at_least <= coherence_.lower) return;
  coherence_.lower = std::clamp(at_least, coherence_.lower, 1.0);
  coherence_.witness.support = {std::min(first, second), std::max(first, second)};
  ++revision_;
}

void Findings::BoundCoherence(double at_most, std::string_view method) {
  coherence_.upper = std::min(at_most, coherence_.upper);
  coherence_.method = method;
  ++revision_;
}

void Findings::SetBasisCoherence(Interval interval) {
  if (!basis_coherence_ || interval.lower > basis_coherence_->lower || interval.exact())
    ++revision_;
  basis_coherence_ = std::move(interval);
}

void Findings::NoteIndependent(Index columns, std::string_view method) {
  const double lower = std::min(
      spark_.upper, columns >= domain_.size ? kInfinity : static_cast<double>(columns + 1));
  if (lower <= spark_.lower) return;
  spark_.lower = lower;
  spark_.method = method;
  ++revision_;
}

void Findings::NoteDependent(SparseVector witness) {
  const auto size = static_cast<double>(witness.support.size());
  // Columns can be dependent to rounding where a proof shows that they are not.
  if (size < spark_.lower || size > spark_.upper) return;
  if (size == spark_.upper && !spark_.witness.values.empty()) return;
  spark_.upper = size;
  spark_.witness = std::move(witness);
  ++revision_;
}

void Findings::BoundSquaredNorms(double least, double most) {
  least_square_ = least;
  most_square_ = most;
  BoundEigenvalues(End::kTop, 1, {most, "column norms"});
  BoundEigenvalues(End::kBottom, 1, {-least, "column norms"});
}

void Findings::BoundEigenvalues(End end, Index order, EigenvalueBound bound) {
  EigenvalueBound& kept = eigenvalue_bounds_[Slot(end)][order];
  if (!(bound.value < kept.value)) return;
  kept = bound;
  ++revision_;
}

void Findings::NoteEigenvalue(End end, double value, std::vector<Index> support) {
  const Index order = std::ssize(support);
  if (!(value > eigenvalue_witness(end, order).value)) return;
  eigenvalue_witnesses_[Slot(end)][order] = {value, std::move(support)};
  ++revision_;
}

EigenvalueBound Findings::eigenvalue_bound(End end, Index order) const {
  // The least diagonal entry of the signed Gram matrix.
  const double diagonal = end == End::kTop ? least_square_ : -most_square_;
  EigenvalueBound best;
  for (const auto& [known, bound] : eigenvalue_bounds_[Slot(end)]) {
    double value = bound.value;
    if (known < order) {  // Average over the subsets of the known order.
      value = end == End::kTop ? value * order / known * kRoundUp : kInfinity;
      if (known > 1 && std::isfinite(diagonal)) {
        const double spread = (bound.value - diagonal) * (order - 1) / (known - 1);
        value = std::min(value, diagonal + spread + 8 * kEpsilon * (spread + std::abs(diagonal)));
      }
    }
    if (value < best.value) {
      const bool extended = known < order && bound.method == "branch and bound";
      best = {value, extended ? "branch and bound at a lower order" : bound.method};
    }
  }
  return best;
}

const EigenvalueWitness& Findings::eigenvalue_witness(End end, Index order) const {
  static const EigenvalueWitness none;
  const EigenvalueWitness* best = &none;
  for (const auto& [size, witness] : eigenvalue_witnesses_[Slot(end)]) {
    if (size <= order && witness.value >= best->value) best = &witness;
  }
  return *best;
}

double Findings::RescaledIsometryBound(Index order) const {
  const double top = eigenvalue_bound(End::kTop, order).value;
  const double bottom = -eigenvalue_bound(End::kBottom, order).value;
  if (!(bottom > 0) || !std::isfinite(top)) return 1;
  return std::min(1.0, (top - bottom) / (top + bottom) + 4 * kEpsilon);
}

void Findings::BoundShares(Index order, ShareBound bound) {
  ShareBound& kept = share_bounds_[order];
  if (!(bound.share < kept.share) || !std::isfinite(bound.noise)) return;
  kept = bound;
  ++revision_;
}

void Findings::NoteNullVector(std::span<const double> v, double distance) {
  const auto vector = std::make_shared<const SparseVector>(NonZeros(v, domain_.field));
  std::vector<double> sums = Magnitudes(vector->values, domain_.field);
  const Index count = std::ssize(sums);
  double total = 0;
  for (const double size : sums) total += size;
  if (!(total > distance) || !std::isfinite(total)) return;
  const Index order = this->order();
  // A long vector is sorted only as far as the orders of interest.
  const Index sorted = std::min(count, std::max<Index>(order + 1, 1 << 14));
  std::nth_element(sums.begin(), sums.begin() + sorted - 1, sums.end(), std::greater<>());
  std::sort(sums.begin(), sums.begin() + sorted, std::greater<>());

  const double doubt = distance / total + (count > 1 ? count * kEpsilon : 0);
  double held = 0;
  for (Index k = 1; k <= sorted; ++k) {
    held += sums[k - 1];
    const double share = held / total - 2 * doubt;
    const bool first_failure =
        share >= kFailingShare && (refuted_sparsity_ == 0 || k < refuted_sparsity_);
    if (first_failure) refuted_sparsity_ = k;
    const bool ranked = k <= kRankedOrders || k == order || k == order + 1 || k == count;
    if ((first_failure || ranked) && share > share_witness(k).share) {
      share_witnesses_[k] = {share, vector};
      ++revision_;
    }
  }
}

ShareBound Findings::share_bound(Index order) const {
  ShareBound best;
  for (const auto& [known, bound] : share_bounds_) {
    const double factor = known < order ? kRoundUp * order / known : 1;
    if (bound.share * factor < best.share) {
      const bool extended = known < order && bound.method == "branch and bound";
      best = {bound.share * factor, bound.noise * factor,
              extended ? "branch and bound at a lower order" : bound.method};
    }
  }
  return best;
}

ShareWitness Findings::share_witness(Index order) const {
  const ShareWitness* best = nullptr;
  for (const auto& [size, witness] : share_witnesses_) {
    if (size <= order && (best == nullptr || witness.share > best->share)) best = &witness;
  }
  return best == nullptr ? ShareWitness() : *best;
}

Index Findings::GuaranteedSparsity() const {
  const Index n = domain_.size;
  return LargestPassing(refuted_sparsity_ > 0 ? refuted_sparsity_ - 1 : n, [&](Index k) {
    return share_bound(k).share < kFailingShare ||
           RescaledIsometryBound(std::min(2 * k, n)) < kSharpIsometry;
  });
}

}  // namespace lacuna
