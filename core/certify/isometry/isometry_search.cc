// Branch and bound for the extreme eigenvalues of the Gram matrices of all supports of one size.
//
// No support beats a threshold t if t I - G is positive definite on each. That is Cholesky's
// factorisation, whose steps are shared by all supports with a common beginning. A branch ends as
// soon as what is left of the matrix is diagonally dominant on every possible completion.

#include <algorithm>
#include <atomic>
#include <cmath>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/gram.h"
#include "core/certify/evidence/search.h"
#include "core/certify/evidence/subset_walk.h"
#include "core/certify/isometry/isometry_witness.h"

namespace lacuna {
namespace {

// The upper triangle of a Hermitian matrix, row-major, with the imaginary parts apart.
struct Hermitian {
  Hermitian(Index size, Field field)
      : diagonal(size), real(size * size), imaginary(field == Field::kComplex ? size * size : 0) {}

  Buffer<double> diagonal;
  Buffer<double> real;
  Buffer<double> imaginary;
};

// Writes row i of the Schur complement on `pivot`, and returns the most by which a squared entry
// exceeds `allowed` times the diagonal entry of its column.
template <bool kComplex>
double EliminateRow(const Hermitian& from, Index pivot, Index i, double allowed, Hermitian& to) {
  const Index n = std::ssize(from.diagonal);
  const double* top = &from.real[pivot * n];
  const double* row = &from.real[i * n];
  const double* diagonal = to.diagonal.data();
  double* out = &to.real[i * n];
  const double factor = top[i] / from.diagonal[pivot];
  double worst = -1;
  if constexpr (kComplex) {
    const double* top_im = &from.imaginary[pivot * n];
    const double* row_im = &from.imaginary[i * n];
    double* out_im = &to.imaginary[i * n];
    const double factor_im = -top_im[i] / from.diagonal[pivot];
#pragma omp simd reduction(max : worst)
    for (Index j = i + 1; j < n; ++j) {
      const double re = row[j] - factor * top[j] + factor_im * top_im[j];
      const double im = row_im[j] - factor * top_im[j] - factor_im * top[j];
      out[j] = re;
      out_im[j] = im;
      const double excess = re * re + im * im - allowed * diagonal[j];
      worst = worst > excess ? worst : excess;
    }
  } else {
#pragma omp simd reduction(max : worst)
    for (Index j = i + 1; j < n; ++j) {
      const double re = row[j] - factor * top[j];
      out[j] = re;
      const double excess = re * re - allowed * diagonal[j];
      worst = worst > excess ? worst : excess;
    }
  }
  return worst;
}

double SquaredEntry(const Hermitian& matrix, Index at) {
  const double im = matrix.imaginary.empty() ? 0 : matrix.imaginary[at];
  return matrix.real[at] * matrix.real[at] + im * im;
}

// One end of the spectrum at one order.
class Rung {
 public:
  Rung(const Inquiry& inquiry, const Hermitian& gram, End end, Index order)
      : inquiry_(inquiry),
        gram_(gram),
        end_(end),
        order_(order),
        error_(EigenvalueError(inquiry.dictionary, order)),
        best_(inquiry.findings.eigenvalue_witness(end, order).value),
        lanes_(inquiry.workspace.lanes()),
        walk_(
            {inquiry.dictionary.size(), order, Depth(order), inquiry.dictionary.shift_invariant()},
            inquiry.workspace.lanes()) {}

  static Index Depth(Index order) { return std::max<Index>(1, order - 2); }
  End end() const { return end_; }
  Index order() const { return order_; }

  // Returns whether the search is complete.
  bool Advance() {
    best_ = std::max(best_.load(), inquiry_.findings.eigenvalue_witness(end_, order_).value);
    const bool covered = walk_.Advance(
        [this](int lane, std::span<const Index> prefix) { return Visit(lanes_[lane], prefix); },
        inquiry_.budget, inquiry_.workspace);
    if (!covered || abandoned_) return false;
    const double threshold = std::ranges::max_element(lanes_, {}, &Lane::threshold)->threshold;
    inquiry_.findings.BoundEigenvalues(end_, order_, {threshold + error_, "branch and bound"});
    return true;
  }

 private:
  struct alignas(64) Lane {
    std::vector<Hermitian> levels;  // Level d is what is left after d columns of the prefix.
    Index valid = 0;                // How many levels are up to date.
    double threshold = -kInfinity;
    std::vector<Index> culprits;  // The columns that, with the prefix, beat the threshold.
  };
  enum class Outcome : std::uint8_t { kOpen, kClosed, kBeaten };

  void Restart(Lane& lane) const {
    if (lane.levels.empty()) {
      lane.levels.assign(Depth(order_) + 1,
                         Hermitian(inquiry_.dictionary.size(), inquiry_.dictionary.field()));
    }
    Hermitian& first = lane.levels.front();
    const auto negate = [this](double value) { return -SignOf(end_) * value; };
    std::ranges::transform(gram_.real, first.real.begin(), negate);
    std::ranges::transform(gram_.imaginary, first.imaginary.begin(), negate);
    std::ranges::transform(gram_.diagonal, first.diagonal.begin(),
                           [&](double value) { return lane.threshold + negate(value); });
    lane.valid = 1;
  }

  static Outcome Eliminate(const Hermitian& from, Index pivot, Index remaining, Hermitian& to,
                           std::vector<Index>& culprits) {
    const Index n = std::ssize(from.diagonal);
    culprits.clear();
    if (!(from.diagonal[pivot] > 0)) return Outcome::kBeaten;
    const double inverse = 1 / from.diagonal[pivot];
    for (Index j = pivot + 1; j < n; ++j) {
      to.diagonal[j] = from.diagonal[j] - SquaredEntry(from, pivot * n + j) * inverse;
      if (!(to.diagonal[j] > 0)) {
        culprits = {j};
        return Outcome::kBeaten;
      }
    }
    if (remaining == 1) return Outcome::kClosed;
    const double share = 1 / static_cast<double>((remaining - 1) * (remaining - 1));
    const auto eliminate_row = from.imaginary.empty() ? EliminateRow<false> : EliminateRow<true>;
    Outcome outcome = Outcome::kClosed;
    for (Index i = pivot + 1; i + 1 < n; ++i) {
      if (eliminate_row(from, pivot, i, share * to.diagonal[i], to) < 0) continue;
      outcome = Outcome::kOpen;
      if (remaining > 2) continue;
      const auto strain = [&](Index j) { return SquaredEntry(to, i * n + j) / to.diagonal[j]; };
      Index partner = i + 1;
      for (Index j = i + 2; j < n; ++j) partner = strain(j) > strain(partner) ? j : partner;
      culprits = {i, partner};
      return Outcome::kBeaten;
    }
    return outcome;
  }

  void Raise(Lane& lane, std::span<const Index> prefix) {
    lane.culprits.insert(lane.culprits.end(), prefix.begin(), prefix.end());
    std::vector<Index> support = Padded(lane.culprits, order_);
    Workspace serial;
    const double value = EigenpairOn(inquiry_.dictionary, support, end_, serial).value - error_;
    lane.threshold = std::max(lane.threshold + error_, value + 4 * error_);
    lane.valid = 0;
    const std::scoped_lock lock(mutex_);
    inquiry_.findings.NoteEigenvalue(end_, value, std::move(support));
    best_ = std::max(best_.load(), value);
  }

  bool Visit(Lane& lane, std::span<const Index> prefix) {
    // What was ruled out under a lower threshold stays ruled out.
    if (const double wanted = best_.load(std::memory_order_relaxed) + 4 * error_;
        wanted > lane.threshold) {
      lane.threshold = wanted;
      lane.valid = 0;
    }
    lane.valid = std::min(lane.valid, std::ssize(prefix));
    Outcome outcome = Outcome::kOpen;
    while (lane.valid <= std::ssize(prefix)) {
      if (lane.valid == 0) {
        if (inquiry_.budget.spent()) abandoned_ = true;
        if (abandoned_) return false;
        Restart(lane);
      }
      const Index level = lane.valid++;
      outcome = Eliminate(lane.levels[level - 1], prefix[level - 1], order_ - level,
                          lane.levels[level], lane.culprits);
      if (outcome == Outcome::kBeaten) Raise(lane, prefix.first(level));
    }
    return outcome == Outcome::kOpen;
  }

  Inquiry inquiry_;
  const Hermitian& gram_;
  End end_;
  Index order_;
  double error_;
  std::atomic<double> best_;
  std::atomic<bool> abandoned_ = false;
  std::mutex mutex_;
  std::vector<Lane> lanes_;
  SubsetWalk walk_;
};

// Each order costs many times the one before and bounds all the later ones, so they go in turn.
class IsometryExhaustiveSearch final : public BoundSearch {
 public:
  explicit IsometryExhaustiveSearch(const Inquiry& inquiry)
      : inquiry_(inquiry), a_(inquiry.dictionary) {}

  bool Step() override {
    if (rung_ && IsEigenvalueSettled(inquiry_, rung_->end(), rung_->order())) rung_.reset();
    if (!rung_) {
      const Findings& findings = inquiry_.findings;
      if (!Climb(findings.order()) &&
          !(NeedsDoubledOrder(findings) && Climb(findings.doubled_order()))) {
        return false;
      }
    }
    if (filled_ < a_.size()) {
      FillGram();
    } else if (rung_->Advance()) {
      searched_.emplace_back(rung_->end(), rung_->order());
      rung_.reset();
    }
    return true;
  }

 private:
  bool Fits(Index order) const {
    return a_.written_out() && order * a_.width() <= kLargestEigenproblem &&
           (Rung::Depth(order) + 1.0) * a_.size() * a_.domain().reals() <= kLaneReals;
  }

  // Starts the lowest unsettled rung that is worth its cost on the way to `target`.
  bool Climb(Index target) {
    for (Index order = 2; order <= target && Fits(order); ++order) {
      if (order < target && Fits(target) &&
          LogSubsets(a_.size(), order) > LogSubsets(a_.size(), target) - 1) {
        continue;
      }
      for (const End end : kEnds) {
        if (IsEigenvalueSettled(inquiry_, end, target) ||
            IsEigenvalueSettled(inquiry_, end, order) ||
            std::ranges::count(searched_, std::pair(end, order)) > 0) {
          continue;
        }
        if (!gram_) gram_.emplace(a_.size(), a_.field());
        rung_.emplace(inquiry_, *gram_, end, order);
        return true;
      }
    }
    return false;
  }

  void FillGram() {
    const Index n = a_.size();
    const Index length = a_.width() * a_.height();
    const Index count = std::clamp<Index>((Index{1} << 27) / (n * length), 1, n - filled_);
    const Buffer<double> products = InnerProducts(
        a_.columns(), a_.columns().subspan(filled_ * length, count * length), a_.height());
    for (Index c = 0; c < count; ++c, ++filled_) {
      const double* column = &products[c * a_.width() * a_.domain().reals()];
      gram_->diagonal[filled_] = column[filled_ * a_.width()];
      for (Index j = 0; j < n; ++j) {
        gram_->real[filled_ * n + j] = column[j * a_.width()];
        if (a_.width() == 2) gram_->imaginary[filled_ * n + j] = -column[2 * j + 1];
      }
    }
  }

  Inquiry inquiry_;
  const Dictionary& a_;
  std::optional<Hermitian> gram_;
  Index filled_ = 0;
  std::optional<Rung> rung_;
  std::vector<std::pair<End, Index>> searched_;
};

}  // namespace

std::unique_ptr<BoundSearch> MakeIsometryExhaustiveSearch(const Inquiry& inquiry) {
  return std::make_unique<IsometryExhaustiveSearch>(inquiry);
}

}  // namespace lacuna
