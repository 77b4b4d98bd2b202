// Orthogonal matching pursuit with Cholesky updates. With a shared Gram matrix the correlations
// follow from the coefficients, and the residual is seldom formed (Rubinstein and others, 2008).

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "core/linalg/reduce.h"
#include "core/linalg/vectors.h"
#include "core/recover/sparse/growing_support.h"
#include "core/recover/sparse/methods.h"

namespace lacuna {
namespace {

class Matching {
 public:
  Matching(const UnitColumns& columns, std::span<const double> y, Monitor& monitor,
           Workspace& workspace)
      : columns_(columns),
        monitor_(monitor),
        workspace_(workspace),
        support_(columns, workspace),
        residual_(y.begin(), y.end()),
        residual_norm_(Norm(y)),
        base_norm_(residual_norm_),
        base_correlations_(columns.op().domain().reals()),
        correlations_(base_correlations_.size()),
        open_(columns.op().domain().size, 1.0F) {}

  double residual_norm() const { return residual_norm_; }

  // Returns false if no column is left that helps.
  bool AddBest() {
    constexpr double kFloatReach = 1e-2;  // How far the residual may fall on float correlations.
    if (support_.size() == 0 || columns_.gram() == nullptr ||
        residual_norm_ < kFloatReach * base_norm_) {
      Rebase();
      if (base_norm_ <= kExactEnough) return false;
      const auto unit = workspace_.Borrow<float>(std::ssize(residual_));
      SetScaled(1 / base_norm_, residual_, unit);
      columns_.op().ApplyAdjoint(unit, base_correlations_, workspace_);
      monitor_.CountPasses(1);
      std::ranges::fill(correlations_, 0.0F);
    } else {
      std::vector<double> scaled(change_.size());
      SetScaled(1 / base_norm_, change_, scaled);
      support_.CorrelateAll(scaled, correlations_);
    }
    Index best = 0;
    do {
      if (!TakeLargest(best)) return false;
    } while (!support_.Add(best) && !monitor_.Interrupted());
    support_.Correlate(residual_, dots_);
    change_ = support_.SolveGram(dots_);
    residual_norm_ = std::sqrt(std::max(0.0, base_norm_ * base_norm_ - Dot(change_, dots_)));
    return true;
  }

  // Moves the change into the values and the residual, and solves for what rounding left over.
  void Rebase() {
    support_.AddCombination(-1, change_, residual_);
    values_.resize(change_.size(), 0.0);
    AddScaled(1, change_, values_);
    residual_norm_ = base_norm_ = Norm(residual_);
    dots_.clear();
    support_.Correlate(residual_, dots_);
    change_ = support_.SolveGram(dots_);
  }

  Buffer<double> Coefficients() const {
    const Index width = Width(columns_.op().domain().field);
    Buffer<double> x(correlations_.size(), 0.0);
    for (Index i = 0; i < support_.size(); ++i) {
      const Index place = support_.places()[i];
      const double value = change_[i] + (i < std::ssize(values_) ? values_[i] : 0);
      x[place] = std::abs(value) > 1e-14 ? value * columns_.scales()[place / width] : 0;
    }
    return x;
  }

 private:
  bool TakeLargest(Index& best) {
    const Index size = std::ssize(open_);
    const auto scores = workspace_.Borrow<float>(size);
    float largest = 0;
    WithWidth(columns_.op().domain().field, [&](auto width) {
      float most = 0;
#pragma omp simd reduction(max : most)
      for (Index j = 0; j < size; ++j) {
        float score = 0;
        for (Index k = 0; k < width; ++k) {
          const float correlation =
              base_correlations_[j * width + k] - correlations_[j * width + k];
          score += correlation * correlation;
        }
        scores[j] = score * open_[j];
        most = std::max(most, scores[j]);
      }
      largest = most;
    });
    best = std::ranges::find(scores, largest) - scores.begin();
    if (largest <= 0 || best == size) return false;
    open_[best] = 0;
    return true;
  }

  const UnitColumns& columns_;
  Monitor& monitor_;
  Workspace& workspace_;
  GrowingSupport support_;
  std::vector<double> values_;  // At the base, whose residual is `residual_`.
  std::vector<double> change_;  // Since then.
  std::vector<double> dots_;
  Buffer<double> residual_;
  double residual_norm_;
  double base_norm_;
  Buffer<float> base_correlations_;  // Over the base's norm, as is the next.
  Buffer<float> correlations_;       // Of the change.
  Buffer<float> open_;               // 1 for the entries not yet tried.
};

}  // namespace

Pursuit MatchingPursuit(const UnitColumns& columns, std::span<const double> y, Index terms,
                        Monitor& monitor, Workspace& workspace) {
  Matching matching(columns, y, monitor, workspace);
  for (Index term = 0; term < terms && matching.AddBest(); ++term) {
    if (!monitor.Continue({.residual_norm = matching.residual_norm()},
                          [&] { return matching.Coefficients(); }))
      break;
  }
  matching.Rebase();
  return {matching.Coefficients(), matching.residual_norm() <= kExactEnough};
}

}  // namespace lacuna
