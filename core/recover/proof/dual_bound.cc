#include "core/recover/proof/dual_bound.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/recover/proof/dual_repair.h"

namespace lacuna {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// A product with a free direction counts as zero at this share of the two norms. It is above the
// rank cutoff, below which a direction counts as depending on the others.
constexpr double kOrthogonal = 10 * kRankCutoff;

// Each round holds the free entries that the last one pushed over their bounds.
constexpr int kMostRounds = 12;

// Scaling by these and back rounds every product differently.
constexpr std::array kReroundings = {0.7310585786300049, 0.8807970779778823, 1.1752011936438014};

void Scale(double factor, Buffer<double>& h, Multipliers<double>& multipliers) {
  SetScaled(factor, h, h);
  SetScaled(factor, multipliers.s, multipliers.s);
  for (Buffer<double>& p : multipliers.p) SetScaled(factor, p, p);
}

class DualProver {
 public:
  DualProver(const Problem& problem, const FreeDirections& free, std::span<const double> x,
             DualBound& dual, Workspace& workspace)
      : problem_(problem),
        op_(problem.factored_op ? *problem.factored_op : *problem.op),
        free_(free),
        x_(x),
        dual_(dual),
        workspace_(workspace),
        correlations_(workspace, problem.unknowns()),
        missing_(workspace, problem.unknowns()) {}

  // Returns false if the vectors prove nothing.
  bool Prove() {
    if (!BalanceFreeDirections()) return false;
    double gauge = Repair<double>(problem_, missing_, dual_.multipliers, workspace_);
    const double norm = SafeNorm(dual_.h);
    const double slope = Slope();
    const double net_slope = slope - problem_.misfit.epsilon * norm;
    if (!(net_slope > 0) || !std::isfinite(net_slope) || std::isnan(gauge)) return false;

    const double gauge_doubt = DoubtGauge(norm, gauge);
    const double most = (1 - 8 * kEpsilon) / (gauge * (1 + gauge_doubt));
    const double best = problem_.misfit.BestDualScale(slope, norm, most);
    if (!std::isfinite(best)) return false;

    // Rounding in the slope, and what is left along free directions, count against the bound.
    const double slope_error = best * (SlopeRounding() + leak_);
    Scale(best, dual_.h, dual_.multipliers);
    dual_.slope = Slope();
    dual_.value = dual_.slope - problem_.misfit.Conjugate(SafeNorm(dual_.h));
    for (Index j = 0; j < std::ssize(problem_.terms); ++j)
      dual_.value -= problem_.terms[j].weight *
                     problem_.terms[j].function->Conjugate(dual_.multipliers.p[j], 0);
    dual_.doubt = slope_error / dual_.value + (best == most ? gauge_doubt : 0);
    dual_.value -= slope_error;
    return dual_.value > 0 && std::isfinite(dual_.value);
  }

 private:
  double Slope() const {
    return Dot(dual_.h, problem_.y) -
           (problem_.bounds ? problem_.bounds->Conjugate(dual_.multipliers.s, 0) : 0);
  }

  double SlopeRounding() const {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index i = 0; i < problem_.equations(); ++i) sum += std::abs(dual_.h[i] * problem_.y[i]);
    return kEpsilon * sum;
  }

  void Correlate() {
    op_.ApplyAdjoint(dual_.h, correlations_, workspace_);
    FindMissing<double>(problem_, x_, correlations_, dual_.multipliers, missing_, workspace_);
  }

  // Makes N* (A* h - s) vanish, and leaves in `missing_` what the terms must take up.
  bool BalanceFreeDirections() {
    if (problem_.own_groups() != nullptr && problem_.bounds) {
      // Bounds at zero cost nothing, so they can all act as if they were touched. Others should
      // take up only what the term leaves.
      std::vector<Buffer<double>>& p = dual_.multipliers.p;
      if (problem_.bounds->is_cone()) {
        x_ = zeros_ = Buffer<double>(x_.size(), 0.0);
      } else if (p.empty()) {
        Subgradient<double>(*problem_.terms[0].function, x_, p.emplace_back(x_.size()), 0);
      }
    }
    if (free_.empty()) {
      Correlate();
      return true;
    }
    free_.RemoveOpen(dual_.h);
    Correlate();
    std::vector<bool> chosen(free_.count(), false);
    for (int round = 0; round < kMostRounds; ++round) {
      if (free_.are_entries() && problem_.bounds) AbsorbFreeEntries();
      Buffer<double> products = FreeProducts();
      if (!ChooseViolated(products, chosen)) return true;
      if (free_.are_entries()) {
        // A chosen entry is held at a correlation of zero, and not at its multiplier's value.
        for (Index k = 0; k < free_.count(); ++k) products[k] = correlations_[free_.reals()[k]];
      } else if (problem_.bounds && round >= 1) {
        ShiftMultiplier(products, round);
        continue;
      }
      AddScaled(-1, free_.Correction(products, chosen), dual_.h);
      Recorrelate();
    }
    return false;
  }

  // After a change to h, with the multipliers as they are.
  void Recorrelate() {
    AddScaled(-1, correlations_, missing_);
    op_.ApplyAdjoint(dual_.h, correlations_, workspace_);
    AddScaled(1, correlations_, missing_);
  }

  // No term helps a free entry, so its bounds must take all that they can, touched or not.
  void AbsorbFreeEntries() {
    for (const Index i : free_.reals()) {
      dual_.multipliers.s[i] = problem_.bounds->Allowed(i, correlations_[i]);
      missing_[i] = correlations_[i] - dual_.multipliers.s[i];
    }
  }

  // What no change of h could remove lies along unmeasured directions. The bounds take it up if
  // they can; if not, the multiplier has to go.
  void ShiftMultiplier(std::span<const double> products, int round) {
    Buffer<double>& s = dual_.multipliers.s;
    Buffer<double> shift(s.size());
    free_.basis().Apply(products, shift, workspace_);
    AddScaled(1, s, missing_);
    for (Index i = 0; i < std::ssize(s); ++i)
      s[i] = round == 1 ? problem_.bounds->Allowed(i, s[i] + shift[i]) : 0;
    AddScaled(-1, s, missing_);
    if (round == 1) return;
    AddScaled(-1, free_.Correction(FreeProducts(), std::vector(free_.count(), true)), dual_.h);
    Recorrelate();
  }

  Buffer<double> FreeProducts() const {
    const auto unbalanced = workspace_.Borrow<double>(problem_.unknowns());
    std::ranges::copy(correlations_, unbalanced.begin());
    if (problem_.bounds) AddScaled(-1, dual_.multipliers.s, unbalanced);
    Buffer<double> products(free_.count());
    free_.basis().ApplyAdjoint(unbalanced, products, workspace_);
    return products;
  }

  // Returns whether any product is more than rounding, and notes what they could add to the bound.
  bool ChooseViolated(std::span<const double> products, std::vector<bool>& chosen) {
    const double norm = SafeNorm(dual_.h);
    const double multiplier = free_.are_entries() ? 0 : SafeNorm(dual_.multipliers.s);
    Buffer<double> along(products.size());
    free_.basis().ApplyAdjoint(given_x_, along, workspace_);
    bool violated = false;
    leak_ = 0;
    for (Index k = 0; k < std::ssize(products); ++k) {
      leak_ += std::abs(products[k] * along[k]);
      if (std::abs(products[k]) <= kOrthogonal * (free_.size(k) * norm + multiplier)) continue;
      violated = true;
      chosen[k] = true;
    }
    return violated;
  }

  // A huge h that cancels in A* h proves nothing beyond rounding. Where a crude bound says that
  // this may be so, the products are repeated with other rounding errors. Raises `gauge` to the
  // largest seen, and returns the share by which it is uncertain.
  double DoubtGauge(double norm, double& gauge) {
    constexpr double kNegligibleShare = 0.01;  // Of the tolerance.
    if (gauge == 0 || 16 * kEpsilon * free_.reach() * norm <=
                          kNegligibleShare * problem_.tolerance * gauge * LeastWeight())
      return 0;
    const double first = gauge;
    // Computed entries are themselves rounded, and repeating the product repeats those errors.
    double doubt = problem_.exact_rows
                       ? 0
                       : kEpsilon * free_.reach() * norm / std::sqrt(problem_.equations()) /
                             (gauge * LeastWeight());
    for (const double factor : kReroundings) {
      Buffer<double> h = dual_.h;
      Multipliers<double> multipliers = dual_.multipliers;
      Scale(factor, h, multipliers);
      op_.ApplyAdjoint(h, correlations_, workspace_);
      FindMissing<double>(problem_, x_, correlations_, multipliers, missing_, workspace_);
      const double again = Repair<double>(problem_, missing_, multipliers, workspace_) / factor;
      doubt = std::max(doubt, 2 * std::abs(again / first - 1));
      gauge = std::max(gauge, again);
    }
    return doubt;
  }

  double LeastWeight() const {
    double least = std::numeric_limits<double>::infinity();
    for (const Term& term : problem_.terms) {
      const Groups* groups = term.function->groups();
      if (groups == nullptr || groups->weights.empty()) least = std::min(least, term.weight);
      for (const double weight : groups != nullptr ? groups->weights : std::span<const double>()) {
        if (weight > 0) least = std::min(least, term.weight * weight);
      }
    }
    return least;
  }

  const Problem& problem_;
  const LinearOperator& op_;
  const FreeDirections& free_;
  std::span<const double> x_;  // Tells which bounds take up what they can.
  std::span<const double> given_x_ = x_;
  Buffer<double> zeros_;
  DualBound& dual_;
  Workspace& workspace_;
  Workspace::Scratch<double> correlations_;  // A* h.
  Workspace::Scratch<double> missing_;
  double leak_ = 0;
};

}  // namespace

DualBound ProveLowerBound(const Problem& problem, const FreeDirections& free,
                          std::span<const double> x, Buffer<double> h,
                          Multipliers<double> multipliers, Workspace& workspace) {
  DualBound dual{.h = std::move(h), .multipliers = std::move(multipliers)};
  if (dual.h.empty() || !DualProver(problem, free, x, dual, workspace).Prove()) return {};
  return dual;
}

}  // namespace lacuna
