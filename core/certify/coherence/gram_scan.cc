#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/gram.h"
#include "core/certify/evidence/search.h"
#include "core/linalg/random.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

// Sums of up to this many products are kept. Bounds at higher orders are extended from them.
constexpr Index kDeepestSum = 64;
constexpr Index kDeepestInvariantSum = 1024;

// The largest values seen so far of what each column tells. Entry k of a table is for a column
// together with k others.
struct Tally {
  explicit Tally(Index depth)
      : cosines(depth + 1, 0.0),
        ratios(depth + 1, 0.0),
        top(depth + 1, 0.0),
        bottom(depth + 1, -kInfinity) {}

  void Merge(const Tally& other) {
    for (const auto table : {&Tally::cosines, &Tally::ratios, &Tally::top, &Tally::bottom}) {
      std::ranges::transform(this->*table, other.*table, (this->*table).begin(),
                             [](double a, double b) { return std::max(a, b); });
    }
    if (other.coherence > coherence) {
      coherence = other.coherence;
      pair = other.pair;
    }
  }

  double coherence = -1;  // Rounded down; the tables are rounded up.
  std::array<Index, 2> pair{};
  std::vector<double> cosines;  // Sums of |<a_i, a_j>| / (|a_i| |a_j|) over i.
  std::vector<double> ratios;   // Sums of |<a_i, a_j>| / |a_i|^2.
  std::vector<double> top;      // The ends of Gershgorin's discs.
  std::vector<double> bottom;
};

// table[k] = max(table[k], offset + the sum of the k largest values).
void RaiseToSums(std::vector<double>& values, double offset, std::vector<double>& table) {
  const auto end = values.begin() + std::ssize(table) - 1;
  std::partial_sort(values.begin(), end, values.end(), std::greater<>());
  double sum = 0;
  for (Index k = 0; k < std::ssize(table); ++k) {
    table[k] = std::max(table[k], offset + sum + (k + 4) * kEpsilon * (sum + std::abs(offset)));
    sum += values[k];
  }
}

class GramScan final : public BoundSearch {
 public:
  explicit GramScan(const Inquiry& inquiry)
      : inquiry_(inquiry),
        a_(inquiry.dictionary),
        depth_(std::min(a_.size() - 1, a_.shift_invariant() ? kDeepestInvariantSum : kDeepestSum)),
        columns_(a_.shift_invariant() ? 1 : a_.size()),
        norms_(a_.norms().begin(), a_.norms().end()),
        tally_(depth_) {
    if (a_.flat_level()) {
      inquiry.findings.BoundEigenvalues(
          End::kTop, a_.size(), {*a_.flat_level() * (1 + kTransformNoise), "norm of the operator"});
    }
    if (!norms_.empty()) NoteNorms();
  }

  bool Step() override {
    if (scanned_ == columns_) return false;
    if (std::ssize(norms_) < a_.size()) {
      MeasureNorms();
      return true;
    }
    ScanColumns();
    if (depth_ > 0 && tally_.coherence >= 0) {
      inquiry_.findings.NoteCoherentPair(tally_.coherence, tally_.pair[0], tally_.pair[1]);
    }
    if (scanned_ == columns_) Finish();
    return true;
  }

 private:
  // The relative error of a column's norm, and its part in the error of a cosine.
  double Doubt(double norm) const { return 2 * a_.ProductError(norm) / norm; }

  double NormOf(Index j) const {
    const Buffer<double> column = a_.Columns(std::array{j}, inquiry_.workspace);
    const double norm = Norm(std::span(column).first(a_.height()));
    return norm > a_.negligible_norm() ? norm : 0;
  }

  void NoteZeroColumn(Index j) const {
    if (a_.size() > 1) inquiry_.findings.NoteCoherentPair(1, j, j == 0 ? 1 : 0);
  }

  // A matrix-free operator takes a product for each norm, which may never end. So each step also
  // tries a random column against the one that it overlaps most.
  void MeasureNorms() {
    const double start = inquiry_.budget.seconds_used();
    const Index j = random_.Below(a_.size());
    const std::vector<double> products = ProductsWith(j, inquiry_.workspace);
    const std::vector<Index> nearest = Largest(products, 2);
    const Index i = nearest[nearest[0] == j ? 1 : 0];
    if (const double first = NormOf(i), second = NormOf(j); first > 0 && second > 0) {
      inquiry_.findings.NoteCoherentPair(
          products[i] / (first * second) - Doubt(first) - Doubt(second), i, j);
    } else {
      NoteZeroColumn(first == 0 ? i : j);
    }
    do {
      norms_.push_back(NormOf(std::ssize(norms_)));
    } while (std::ssize(norms_) < a_.size() && inquiry_.budget.seconds_used() < start + 0.01);
    if (std::ssize(norms_) == a_.size()) NoteNorms();
  }

  void NoteNorms() {
    const auto [least, most] = std::ranges::minmax_element(norms_);
    const auto square = [&](double norm, double side) {
      return norm == 0 ? 0 : std::pow(std::max(0.0, norm + 2 * side * a_.ProductError(norm)), 2);
    };
    Findings& findings = inquiry_.findings;
    findings.BoundSquaredNorms(square(*least, -1), square(*most, 1));
    findings.NoteEigenvalue(End::kTop, square(*most, -1), {most - norms_.begin()});
    findings.NoteEigenvalue(End::kBottom, -square(*least, 1), {least - norms_.begin()});
    least_norm_ = *least;
    if (least_norm_ == 0) NoteZeroColumn(least - norms_.begin());
    if (least_norm_ > 0) findings.NoteIndependent(1, "column norms");
  }

  std::vector<double> ProductsWith(Index j, Workspace& workspace) const {
    const Buffer<double> column = a_.Columns(std::array{j}, workspace);
    Buffer<double> products(a_.domain().reals());
    a_.ApplyAdjoint(std::span(column).first(a_.height()), products, workspace);
    return Magnitudes(products, a_.field());
  }

  // `overlaps` holds the magnitude of every column's inner product with column j over its norm.
  void Count(Index j, std::vector<double> overlaps, Tally& tally) const {
    std::vector<double> cosines(a_.size(), 0.0);
    std::vector<double> ratios(a_.size(), 0.0);
    const double own_doubt = Doubt(norms_[j]);
    for (Index i = 0; i < a_.size(); ++i) {
      if (i == j || norms_[i] == 0) {
        overlaps[i] = 0;
        continue;
      }
      const double doubt = own_doubt + Doubt(norms_[i]);
      const double cosine = overlaps[i] / norms_[i];
      if (std::max(0.0, cosine - doubt) > tally.coherence) {
        tally.coherence = std::max(0.0, cosine - doubt);
        tally.pair = {i, j};
      }
      cosines[i] = cosine + doubt;
      ratios[i] = cosines[i] * (1 + doubt) * norms_[j] / norms_[i];
      overlaps[i] = cosines[i] * (1 + doubt) * norms_[j] * norms_[i];
    }
    const double square = norms_[j] * norms_[j];
    RaiseToSums(cosines, 0, tally.cosines);
    RaiseToSums(ratios, 0, tally.ratios);
    RaiseToSums(overlaps, square * (1 + 2 * own_doubt), tally.top);
    RaiseToSums(overlaps, -square * (1 - 2 * own_doubt), tally.bottom);
  }

  void CountWritten(Index begin, Index end, Tally& tally) const {
    const Index height = a_.height();
    Buffer<double> units((end - begin) * height, 0.0);
    for (Index j = begin; j < end; ++j) {
      const double* column = &a_.columns()[j * a_.width() * height];
      for (Index i = 0; i < height && norms_[j] > 0; ++i) {
        units[(j - begin) * height + i] = column[i] / norms_[j];
      }
    }
    const Buffer<double> products = InnerProducts(a_.columns(), units, height);
    const Index length = a_.domain().reals();
    for (Index j = begin; j < end; ++j) {
      if (norms_[j] == 0) continue;
      Count(j, Magnitudes(std::span(products).subspan((j - begin) * length, length), a_.field()),
            tally);
    }
  }

  void CountMatrixFree(Index j, Tally& tally, Workspace& workspace) const {
    if (norms_[j] == 0) return;
    std::vector<double> overlaps = ProductsWith(j, workspace);
    SetScaled(1 / norms_[j], overlaps, overlaps);
    Count(j, std::move(overlaps), tally);
  }

  void ScanColumns() {
    Workspace& workspace = inquiry_.workspace;
    if (columns_ == 1 && !a_.written_out()) {
      CountMatrixFree(scanned_++, tally_, workspace);
      return;
    }
    const Index cost = a_.domain().reals() * (a_.written_out() ? a_.height() + 256 : 2048);
    const Index grain = std::clamp<Index>((Index{1} << 27) / cost, 1, 64);
    const Index count = std::min(columns_ - scanned_, grain * workspace.lanes());
    std::vector<Tally> tallies((count + grain - 1) / grain, Tally(depth_));
    workspace.ForRanges(count, grain, [&](Index begin, Index end) {
      Tally& tally = tallies[begin / grain];
      if (a_.written_out()) {
        CountWritten(scanned_ + begin, scanned_ + end, tally);
        return;
      }
      Workspace serial;
      for (Index j = begin; j < end; ++j) CountMatrixFree(scanned_ + j, tally, serial);
    });
    for (const Tally& tally : tallies) tally_.Merge(tally);
    scanned_ += count;
  }

  void Finish() const {
    Findings& findings = inquiry_.findings;
    const double coherence = depth_ == 0 ? 0 : least_norm_ > 0 ? tally_.cosines[1] : 1;
    findings.BoundCoherence(coherence, columns_ == 1 && depth_ > 0
                                           ? "one column of a shift-invariant Gram matrix"
                                           : "every pair of columns");
    for (Index k = 0; k <= depth_; ++k) {
      findings.BoundEigenvalues(End::kTop, k + 1, {tally_.top[k], "Gershgorin discs"});
    }
    if (least_norm_ == 0) return;
    const double ratio = depth_ == 0 ? 0 : tally_.ratios[1];
    const double length = (1 + Doubt(least_norm_)) / least_norm_;
    for (Index k = 0; k <= depth_; ++k) {
      findings.BoundEigenvalues(End::kBottom, k + 1, {tally_.bottom[k], "Gershgorin discs"});
      if (tally_.cosines[k] < 1) findings.NoteIndependent(k + 1, "coherence");
      // Juditsky and Nemirovski's bound, with a_i / (|a_i|^2 (1 + ratio)) as the columns of Y.
      findings.BoundShares(k + 1, {(ratio + tally_.ratios[k]) / (1 + ratio) * (1 + 4 * kEpsilon),
                                   (k + 1) * length / (1 + ratio), "coherence"});
    }
    if (depth_ > 0) {  // Longer sums grow no faster than the longest one kept.
      const double others = std::ceil(depth_ / tally_.cosines[depth_] * (1 - 4 * kEpsilon)) - 1;
      if (others >= depth_) {
        findings.NoteIndependent(static_cast<Index>(std::min<double>(others, a_.size())) + 1,
                                 "coherence");
      }
    }
  }

  Inquiry inquiry_;
  const Dictionary& a_;
  Index depth_;
  Index columns_;  // That need scanning.
  Index scanned_ = 0;
  std::vector<double> norms_;
  double least_norm_ = 0;
  Tally tally_;
  RandomStream random_{0, RandomUse::kSearch};
};

}  // namespace

std::unique_ptr<BoundSearch> MakeGramScan(const Inquiry& inquiry) {
  return std::make_unique<GramScan>(inquiry);
}

}  // namespace lacuna
