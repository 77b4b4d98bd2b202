// Orthogonal matching pursuit with Cholesky updates. With a shared Gram matrix the correlations
// follow from the coefficients, and the residual is seldom formed (Rubinstein and others, 2008).

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/recover/greedy/growing_support.h"
#include "core/recover/greedy/methods.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

class Matching {
 public:
  Matching(const UnitColumns& columns, std::span<const double> y,
           std::span<const float> correlations, Monitor& monitor, Workspace& workspace)
      : columns_(columns),
        first_correlations_(correlations),
        monitor_(monitor),
        workspace_(workspace),
        support_(columns, workspace),
        residual_(y.begin(), y.end()),
        residual_norm_(Norm(y)),
        base_norm_(residual_norm_),
        base_correlations_(columns.op().domain().reals()),
        correlations_(base_correlations_.size()),
        open_(columns.op().domain().size, ~0) {}

  double residual_norm() const { return residual_norm_; }

  // Makes the choice go by the columns as they were given.
  void UseRawCorrelations() {
    const double least = std::ranges::min(columns_.scales());
    for (const double scale : columns_.scales())
      raw_factors_.push_back(static_cast<float>(least / scale));
  }

  // The running figure is a difference of squares, so a near thing is settled by the residual
  // itself.
  bool IsWithin(double radius) {
    constexpr double kDoubt = 1e-3;  // Of the base's norm.
    if (radius == 0 || residual_norm_ > radius + kDoubt * base_norm_) return false;
    Buffer<double> residual = residual_;
    support_.AddCombination(-1, change_, residual);
    return Norm(residual) <= radius;
  }

  // Returns false if no column is left that helps.
  bool AddBest() {
    if (support_.size() == 0 || !columns_.shared() || residual_norm_ < reach_ * base_norm_) {
      Rebase();
      if (base_norm_ <= kExactEnough) return false;
      CorrelateBase();
    } else {
      columns_.ApplyGram(support_.places(), change_, 1 / base_norm_, correlations_, workspace_);
    }
    Index best = 0;
    do {
      if (!TakeLargest(best)) return false;
    } while (!support_.Add(best) && !monitor_.Interrupted());
    FitResidual();
    residual_norm_ = std::sqrt(std::max(0.0, base_norm_ * base_norm_ - Dot(parts_, parts_)));
    return true;
  }

  // Moves the change into the values and the residual.
  void Settle() {
    support_.AddCombination(-1, change_, residual_);
    values_.resize(change_.size(), 0.0);
    AddScaled(1, change_, values_);
    std::ranges::fill(change_, 0.0);
    residual_norm_ = base_norm_ = Norm(residual_);
  }

  // Also solves for what rounding left over.
  void Rebase() {
    Settle();
    parts_.clear();
    FitResidual();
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
  void CorrelateBase() {
    const bool given = support_.size() == 0 && !first_correlations_.empty();
    reach_ = given ? 1e-4 : 1e-2;  // The operator's own rough products have 16 bits.
    if (given) {
      std::ranges::copy(first_correlations_, base_correlations_.begin());
    } else {
      const auto unit = workspace_.Borrow<float>(std::ssize(residual_));
      SetScaled(1 / base_norm_, residual_, unit);
      columns_.op().ApplyAdjoint(unit, base_correlations_, workspace_);
    }
    const Index width = Width(columns_.op().domain().field);
    for (Index i = 0; i < std::ssize(raw_factors_) * width; ++i)
      base_correlations_[i] *= raw_factors_[i / width];
    monitor_.CountPasses(1);
    std::ranges::fill(correlations_, 0.0F);
  }

  void FitResidual() {
    const Index known = std::ssize(parts_);
    support_.Correlate(residual_, parts_);
    support_.SolveLower(parts_, known);
    change_ = parts_;
    support_.SolveUpper(change_);
  }

  // Floats that are not negative order as their bits do, and a maximum of integers is much quicker.
  bool TakeLargest(Index& best) {
    constexpr Index kBlock = 128;
    const Index size = std::ssize(open_);
    std::int32_t largest = 0;
    WithWidth(columns_.op().domain().field, [&](auto width) {
      const auto score = [width, base = base_correlations_.data(), change = correlations_.data(),
                          open = open_.data()](Index j) {
        float sum = 0;
        for (Index k = 0; k < width; ++k) {
          const float correlation = base[j * width + k] - change[j * width + k];
          sum += correlation * correlation;
        }
        return std::bit_cast<std::int32_t>(sum) & open[j];
      };
      for (Index begin = 0; begin < size; begin += kBlock) {
        std::int32_t most = 0;
        const Index end = std::min(begin + kBlock, size);
#pragma omp simd reduction(max : most)
        for (Index j = begin; j < end; ++j) {
          const std::int32_t own = score(j);
          most = own > most ? own : most;
        }
        if (most > largest) best = begin;
        largest = std::max(largest, most);
      }
      if (largest == 0) return;
      const Index end = std::min(best + kBlock, size);
      // Within rounding, as the compiler may fuse this loop's arithmetic differently.
      while (best + 1 < end && score(best) < std::max(largest - 2, 1)) ++best;
    });
    if (largest > 0) open_[best] = 0;
    return largest > 0;
  }

  const UnitColumns& columns_;
  std::span<const float> first_correlations_;
  Monitor& monitor_;
  Workspace& workspace_;
  GrowingSupport support_;
  std::vector<double> values_;  // At the base, whose residual is `residual_`.
  std::vector<double> change_;  // Since then.
  std::vector<double> parts_;   // Of `residual_`, along an orthonormal basis of the support.
  Buffer<double> residual_;
  double residual_norm_;
  double base_norm_;
  double reach_ = 0;  // How far the residual may fall before the correlations are made anew.
  Buffer<float> base_correlations_;  // Over the base's norm, as is the next.
  Buffer<float> correlations_;       // Of the change.
  std::vector<float> raw_factors_;
  Buffer<std::int32_t> open_;  // A mask of the entries not yet tried.
};

}  // namespace

Pursuit MatchingPursuit(const UnitColumns& columns, std::span<const double> y,
                        std::span<const float> correlations, PursuitGoal goal, Monitor& monitor,
                        Workspace& workspace) {
  Matching matching(columns, y, correlations, monitor, workspace);
  if (goal.raw_correlations) matching.UseRawCorrelations();
  for (Index term = 0;
       term < goal.terms && !matching.IsWithin(goal.residual_norm) && matching.AddBest(); ++term) {
    if (!monitor.Continue({.residual_norm = matching.residual_norm()},
                          [&] { return matching.Coefficients(); }))
      break;
  }
  matching.Rebase();
  matching.Settle();
  return {matching.Coefficients(), matching.residual_norm()};
}

}  // namespace lacuna
