// Bounds the null space constant: from above by the shares of single columns and then by a tree
// search, and from below by climbing from one null vector to a more concentrated one.

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/gram.h"
#include "core/certify/evidence/row_space.h"
#include "core/certify/evidence/search.h"
#include "core/certify/null_space/share_solver.h"
#include "core/certify/null_space/share_tree.h"
#include "core/linalg/random.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

// A pass over the single columns. Each is dearer than the last, and has fewer columns to refine.
struct Sweep {
  int iterations;            // Of the splitting method; or 0, for the simplex method.
  bool only_largest = true;  // It skips the columns that cannot be among the largest shares.
};

constexpr std::array<Sweep, 4> kSplittingSweeps = {{{25}, {200}, {2000}, {20000}}};
// The verdict needs only the largest shares, and the tree search needs them all.
constexpr std::array<Sweep, 4> kSimplexSweeps = {{{25}, {200}, {0}, {0, false}}};
constexpr Index kQuickSimplexColumns = 64;
constexpr Index kClimbs = 48;
constexpr int kClimbIterations = 100;
constexpr Index kLargestSerialMatrix = 1 << 15;
constexpr Index kHighestSummedOrder = 1024;
constexpr double kSettled = 1e-8;

class NullSpaceSearch final : public BoundSearch {
 public:
  explicit NullSpaceSearch(const Inquiry& inquiry)
      : inquiry_(inquiry), a_(inquiry.dictionary), findings_(inquiry.findings) {}

  bool Step() override {
    if (findings_.refuted_sparsity() == 1 && IsSettled(findings_.order())) return false;
    if (!prepared_) {
      prepared_ = true;
      if (!ProveFullColumnRank()) Prepare();
      return true;
    }
    if (!space_) return false;
    // Proving gets three quarters of the time.
    const double start = inquiry_.budget.seconds_used();
    const bool climb_first = 3 * climbing_seconds_ < proving_seconds_;
    if (climb_first && Climb()) {
      climbing_seconds_ += inquiry_.budget.seconds_used() - start;
      return true;
    }
    const bool worked = SolveSingles() || SearchTree() || Climb();
    proving_seconds_ += inquiry_.budget.seconds_used() - start;
    return worked;
  }

 private:
  bool IsSettled(Index order) const {
    return findings_.share_bound(order).share <= findings_.share_witness(order).share + kSettled;
  }

  bool ProveFullColumnRank() const {
    const Index length = a_.domain().reals();
    if (a_.height() < length) return false;
    double least = a_.has_orthogonal_rows() ? *a_.flat_level() * (1 - kTransformNoise) : 0;
    if (least == 0 && a_.written_out() && length <= kLargestFactored) {
      const auto gram =
          GramOfColumns(a_.columns(), a_.height(), inquiry_.budget, inquiry_.workspace);
      if (!gram) return false;
      const auto definite =
          ProveDefinite(*gram, length, a_.height(), 3 * a_.noise() * a_.largest_norm(),
                        inquiry_.budget, inquiry_.workspace);
      if (definite) least = definite->smallest_eigenvalue;
    }
    if (least == 0) return false;
    findings_.BoundEigenvalues(End::kBottom, a_.size(), {-least, "smallest singular value"});
    findings_.NoteIndependent(a_.size(), "full column rank");
    findings_.BoundShares(a_.size(), {0, std::sqrt(a_.size() / least), "full column rank"});
    return true;
  }

  void Prepare() {
    space_ = RowSpace::Make(a_, inquiry_.budget, inquiry_.workspace);
    if (!space_) return;
    exact_ = SuitsSimplex(*space_);
    // A larger matrix spreads each product over the cores instead.
    const bool small =
        exact_ || (a_.written_out() && std::ssize(a_.columns()) <= kLargestSerialMatrix);
    for (int lane = 0; lane < (small ? inquiry_.workspace.lanes() : 1); ++lane) {
      solvers_.push_back(
          (exact_ ? MakeShareSimplex : MakeShareSplitting)(*space_, inquiry_.budget));
    }
    splitting_ = MakeShareSplitting(*space_, inquiry_.budget);
    sweeps_ = exact_ ? kSimplexSweeps : kSplittingSweeps;
    if (exact_ && a_.size() <= kQuickSimplexColumns) sweeps_ = sweeps_.last(1);
    singles_.resize(a_.shift_invariant() ? 1 : a_.size());
    gaps_.assign(singles_.size(), 1.0);
  }

  void NoteVector(Buffer<double>& v) {
    if (inquiry_.budget.spent()) return;
    findings_.NoteNullVector(v, space_->SettleNullVector(v, inquiry_.workspace));
  }

  // Complex null vectors can be turned by any phase, so a real objective serves them too.
  bool SolveSingles() {
    if (sweeps_.empty()) return false;
    const Sweep sweep = sweeps_.front();
    const double enough = sweep.only_largest ? irrelevant_ : 0;
    std::vector<Index> batch;
    const Index wanted =
        exact_ && a_.size() <= 256 ? 4 * std::ssize(solvers_) : std::ssize(solvers_);
    for (; next_single_ < std::ssize(singles_) && std::ssize(batch) < wanted; ++next_single_) {
      if (gaps_[next_single_] > kSettled && singles_[next_single_].share > enough) {
        batch.push_back(next_single_);
      }
    }
    std::vector<ShareSolution> solutions(batch.size());
    inquiry_.workspace.ForParts(std::ssize(batch), [&](Index part, int lane) {
      Workspace serial;
      Buffer<double> g(a_.domain().reals(), 0.0);
      g[batch[part] * a_.width()] = 1;
      ShareSolver& solver = sweep.iterations > 0 ? *splitting_ : *solvers_[lane];
      solutions[part] = solver.Solve(g, enough, sweep.iterations,
                                     solvers_.size() == 1 ? inquiry_.workspace : serial);
    });
    for (Index i = 0; i < std::ssize(batch); ++i) {
      ShareBound& single = singles_[batch[i]];
      if (solutions[i].bound.share < single.share) single = solutions[i].bound;
      gaps_[batch[i]] = std::min(gaps_[batch[i]], single.share - solutions[i].estimate);
      if (solutions[i].estimate > findings_.share_witness(1).share) NoteVector(solutions[i].vector);
    }
    if (next_single_ == std::ssize(singles_)) {
      SumSingles();
      next_single_ = 0;
      sweeps_ = sweeps_.subspan(1);
    }
    return true;
  }

  void SumSingles() {
    const Index count = std::ssize(singles_);
    std::vector<double> shares(count);
    std::vector<double> noises(count);
    std::vector<double> attained(count);
    for (Index j = 0; j < count; ++j) {
      shares[j] = singles_[j].share;
      noises[j] = singles_[j].noise;
      attained[j] = shares[j] - gaps_[j];
    }
    for (std::vector<double>* values : {&shares, &noises, &attained}) {
      std::ranges::sort(*values, std::greater<>());
    }
    ShareBound sum{0, 0, "shares of single columns"};
    for (Index k = 1; k <= std::min(count, kHighestSummedOrder); ++k) {
      sum.share += shares[k - 1] + 2 * kEpsilon;
      sum.noise += noises[k - 1];
      findings_.BoundShares(k, sum);
    }
    const Index highest = std::max(findings_.order(), findings_.GuaranteedSparsity() + 1);
    irrelevant_ = highest < count ? attained[highest] : 0;
  }

  // First the verdicts, which need only keep shares under one half; then the constant itself.
  std::optional<std::pair<Index, double>> NextTree() const {
    const auto fresh = [&](Index order, double floor) {
      return std::ranges::count(searched_, std::pair(order, floor > 0)) == 0;
    };
    const Index next = findings_.GuaranteedSparsity() + 1;
    if (const double lower = findings_.share_witness(next).share;
        next <= findings_.asked_sparsity().value_or(a_.size()) && next > 1 &&
        lower < kFailingShare && fresh(next, 1)) {
      return std::pair(next, lower + 0.8 * (kFailingShare - lower));
    }
    const Index target = findings_.order();
    for (Index order = 2; order <= target && !IsSettled(target); ++order) {
      if (!IsSettled(order) && fresh(order, 0)) return std::pair(order, 0.0);
    }
    return std::nullopt;
  }

  bool SearchTree() {
    if (!exact_) return false;
    if (tree_) {
      const Index order = tree_->order();
      const bool refuted = findings_.share_witness(order).share >= kFailingShare;
      if (IsSettled(order) || (tree_->floor() > 0 && refuted) ||
          (tree_->floor() == 0 && IsSettled(findings_.order()))) {
        searched_.emplace_back(order, tree_->floor() > 0);
        tree_.reset();
      }
    }
    if (!tree_) {
      const auto next = NextTree();
      if (!next) return false;
      if (std::ssize(singles_) == 1) singles_.assign(a_.size(), ShareBound(singles_.front()));
      tree_.emplace(inquiry_, *space_, solvers_, singles_, next->first, next->second);
    }
    if (tree_->Advance()) {
      searched_.emplace_back(tree_->order(), tree_->floor() > 0);
      tree_.reset();
    }
    return true;
  }

  bool StartClimb() {
    const Index order = findings_.asked_sparsity().value_or(
        std::min(a_.size(), findings_.GuaranteedSparsity() + 1));
    if (order != climb_order_) climbs_ = 0;
    climb_order_ = order;
    if (IsSettled(order)) return false;
    // A set of dependent columns is where a null vector is most concentrated.
    const SparseVector& dependent = findings_.spark().witness;
    if (!dependent.values.empty() && dependent.support != dependent_tried_) {
      dependent_tried_ = dependent.support;
      climber_ = ScatterEntries(dependent.values, dependent.support, a_.domain());
      NoteVector(climber_);
    } else if (climbs_++ < kClimbs) {
      climber_.assign(a_.domain().reals(), 0.0);
      const std::vector<Index>& pair = findings_.coherence().witness.support;
      climber_[(climbs_ == 1 && !pair.empty() ? pair[0] : random_.Below(a_.size())) * a_.width()] =
          1;
      space_->ProjectOnNullSpace(climber_, inquiry_.workspace);
    } else {
      return false;
    }
    climbed_ = 0;
    return true;
  }

  // The best null vector for the signs of the present one's largest entries is at least as good.
  bool Climb() {
    if (climber_.empty() && !StartClimb()) return false;
    const std::vector<Index> top = Largest(Magnitudes(climber_, a_.field()), climb_order_);
    const Buffer<double> g = ScatterEntries(
        Signs(GatherEntries(climber_, top, a_.field()), a_.field()), top, a_.domain());
    const int iterations = a_.size() > 1 << 16 ? kSplittingSweeps[0].iterations : kClimbIterations;
    ShareSolution solution = solvers_.front()->Solve(g, 0, iterations, inquiry_.workspace);
    climber_.clear();
    if (solution.estimate <= climbed_ * (1 + 1e-4)) return true;
    climbed_ = solution.estimate;
    NoteVector(solution.vector);
    climber_ = std::move(solution.vector);
    return true;
  }

  Inquiry inquiry_;
  const Dictionary& a_;
  Findings& findings_;
  bool prepared_ = false;
  std::optional<RowSpace> space_;
  bool exact_ = false;
  std::vector<std::unique_ptr<ShareSolver>> solvers_;
  std::unique_ptr<ShareSolver> splitting_;  // It keeps no state, so the lanes share it.
  double proving_seconds_ = 0;
  double climbing_seconds_ = 0;

  std::vector<ShareBound> singles_;
  std::vector<double> gaps_;       // How far each may be above the truth.
  std::span<const Sweep> sweeps_;  // Those still to do.
  Index next_single_ = 0;
  double irrelevant_ = 0;  // A share under this is not among the largest.

  std::optional<ShareTree> tree_;
  std::vector<std::pair<Index, bool>> searched_;  // Orders, and whether only for the verdict.

  RandomStream random_{4, RandomUse::kSearch};
  Index climb_order_ = 0;
  Index climbs_ = 0;
  std::vector<Index> dependent_tried_;
  Buffer<double> climber_;
  double climbed_ = 0;
};

}  // namespace

std::unique_ptr<BoundSearch> MakeNullSpaceSearch(const Inquiry& inquiry) {
  return std::make_unique<NullSpaceSearch>(inquiry);
}

}  // namespace lacuna
