// Proves that every set of some number of columns is independent, by Gram-Schmidt steps that all
// sets with a common beginning share. It works on the columns, because their Gram matrix has lost
// half of the digits that tell a small singular value from zero.

#include <algorithm>
#include <atomic>
#include <cmath>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/certify/evidence/independent_columns.h"
#include "core/certify/evidence/search.h"
#include "core/certify/evidence/subset_walk.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

double SumOfProducts(const double* u, const double* v, Index count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < count; ++i) sum += u[i] * v[i];
  return sum;
}

class SparkRung {
 public:
  SparkRung(const Inquiry& inquiry, Index size)
      : inquiry_(inquiry),
        a_(inquiry.dictionary),
        size_(size),
        stride_(Stride(a_, size)),
        lanes_(inquiry.workspace.lanes()),
        walk_({a_.size(), size, size - 1, a_.shift_invariant()}, inquiry.workspace.lanes()) {}

  // A column is kept as what is left of it, then the coefficients of the prefix that were taken
  // off.
  static Index Stride(const Dictionary& a, Index size) { return a.height() + size * a.width(); }
  Index size() const { return size_; }

  // Returns whether the search is complete.
  bool Advance() {
    const bool covered = walk_.Advance(
        [this](int lane, std::span<const Index> prefix) { return Visit(lanes_[lane], prefix); },
        inquiry_.budget, inquiry_.workspace);
    if (covered && !found_) inquiry_.findings.NoteIndependent(size_, "every set of columns");
    return covered || found_;
  }

 private:
  struct alignas(64) Lane {
    std::vector<Buffer<double>> levels;
    Buffer<double> pivot;
    Buffer<double> turned;
  };

  void Prepare(Lane& lane) const {
    lane.levels.resize(size_);
    lane.levels.front().assign(a_.size() * stride_, 0.0);
    lane.pivot.resize(stride_);
    lane.turned.assign(stride_, 0.0);
    for (Index j = 0; j < a_.size(); ++j) {
      const double* column = &a_.columns()[j * a_.width() * a_.height()];
      for (Index i = 0; i < a_.height(); ++i) {
        lane.levels.front()[j * stride_ + i] = column[i] / a_.norms()[j];
      }
    }
  }

  bool Visit(Lane& lane, std::span<const Index> prefix) {
    if (found_) return false;
    if (lane.levels.empty()) Prepare(lane);
    const Index height = a_.height();
    const Index depth = std::ssize(prefix);
    const Buffer<double>& from = lane.levels[depth - 1];
    Buffer<double>& to = lane.levels[depth];
    if (to.empty()) to.assign(from.size(), 0.0);

    std::copy_n(&from[prefix.back() * stride_], stride_, lane.pivot.begin());
    lane.pivot[height + (depth - 1) * a_.width()] = 1;
    SetScaled(1 / Norm(std::span(lane.pivot).first(height)), lane.pivot, lane.pivot);
    if (a_.width() == 2) TurnQuarter(lane.pivot, lane.turned);
    const double* pivot = lane.pivot.data();
    const double* turned = lane.turned.data();
    for (Index j = prefix.back() + 1; j < a_.size(); ++j) {
      const double* column = &from[j * stride_];
      double* out = &to[j * stride_];
      const double along = SumOfProducts(pivot, column, height);
      const double across = a_.width() == 2 ? SumOfProducts(turned, column, height) : 0;
#pragma omp simd
      for (Index i = 0; i < stride_; ++i)
        out[i] = column[i] - along * pivot[i] - across * turned[i];
      const double weight = 1 + SumOfProducts(out + height, out + height, stride_ - height);
      if (!(SumOfProducts(out, out, height) > kRankTolerance * kRankTolerance * weight)) {
        Report(prefix, j);
        return false;
      }
    }
    return true;
  }

  void Report(std::span<const Index> prefix, Index last) {
    found_ = true;
    Workspace serial;
    IndependentColumns set(a_);
    for (Index i = 0; i <= std::ssize(prefix); ++i) {
      std::optional<SparseVector> found =
          set.Add(i < std::ssize(prefix) ? prefix[i] : last, serial);
      if (!found) continue;
      if (!a_.Annihilates(*found, serial)) return;
      const std::scoped_lock lock(mutex_);
      inquiry_.findings.NoteDependent(*std::move(found));
      return;
    }
  }

  Inquiry inquiry_;
  const Dictionary& a_;
  Index size_;
  Index stride_;
  std::atomic<bool> found_ = false;
  std::mutex mutex_;
  std::vector<Lane> lanes_;
  SubsetWalk walk_;
};

class SparkExhaustiveSearch final : public BoundSearch {
 public:
  explicit SparkExhaustiveSearch(const Inquiry& inquiry) : inquiry_(inquiry) {}

  bool Step() override {
    const Dictionary& a = inquiry_.dictionary;
    const Interval& spark = inquiry_.findings.spark();
    if (!a.written_out() || spark.exact() || spark.lower < 2) return false;
    if (rung_ && (rung_->size() < spark.lower || rung_->size() >= spark.upper)) rung_.reset();
    if (!rung_) {
      const auto fits = [&](Index size) {
        return static_cast<double>(size) * a.size() * SparkRung::Stride(a, size) <= kLaneReals;
      };
      auto size = static_cast<Index>(spark.lower);
      // Past the middle, there are fewer large sets than small ones.
      const auto last = static_cast<Index>(std::min<double>(spark.upper - 1, a.size()));
      if (fits(last) && LogSubsets(a.size(), last) < LogSubsets(a.size(), size) + 2) size = last;
      // A set on the very edge of the tolerance can end a rung without settling anything.
      if (!fits(size) || size == last_searched_) return false;
      rung_.emplace(inquiry_, size);
    }
    if (rung_->Advance()) {
      last_searched_ = rung_->size();
      rung_.reset();
    }
    return true;
  }

 private:
  Inquiry inquiry_;
  std::optional<SparkRung> rung_;
  Index last_searched_ = 0;
};

}  // namespace

std::unique_ptr<BoundSearch> MakeSparkExhaustiveSearch(const Inquiry& inquiry) {
  return std::make_unique<SparkExhaustiveSearch>(inquiry);
}

}  // namespace lacuna
