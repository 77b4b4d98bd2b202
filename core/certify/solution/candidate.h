// The vector under examination, and what has been found about it so far.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_CANDIDATE_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_CANDIDATE_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/certify/solution/claim.h"
#include "core/certify/solution/report.h"
#include "core/certify/solution/support.h"
#include "core/model/fit.h"
#include "core/model/model.h"

namespace lacuna {

inline constexpr double kDefaultSupportThreshold = 1e-6;

// Refitting may remove a solver's inaccuracy, but must not turn a wrong answer into the right one.
// Near a smooth minimum, that inaccuracy is the square root of the gap.
inline constexpr double kLargestExactRefit = 1e-4;
inline constexpr double kLargestNoisyRefit = 2e-3;

// Its vectors are in the units of the Dictionary: coefficients are multiplied by their weights, so
// that the objective is the plain l1 norm, and measurements are divided by the scale.
class Candidate {
 public:
  // The arguments must outlive it.
  Candidate(const Model& model, const Solution& claim, const SolutionOptions& options,
            const Examination& exam);

  const Model& model() const { return model_; }
  const Solution& claim() const { return claim_; }  // In the caller's units.
  const SolutionOptions& options() const { return options_; }
  const Examination& exam() const { return exam_; }
  std::span<const double> given() const { return given_; }
  std::span<const double> y() const { return y_; }  // Empty without measurements.

  // Starts `x` again from the given vector, without its small entries.
  void Threshold(double share);
  // If the unknown is non-negative, negative entries go too.
  void DropSmallEntries(double share);

  // Whether `v` is within this share of the given vector, in each of the ways to size an entry.
  bool IsNearGiven(std::span<const double> v, double share) const;

  double ResidualNorm(std::span<const double> v) const;
  // The residual that the claim is to blame for: not what rounding or the default threshold adds.
  double CertainResidualNorm() const;

  // The solver's answer, or empty. `measurements` and `fit` are in the caller's units.
  Buffer<double> Solve(std::span<const double> measurements, const Fit& fit,
                       double tolerance = 1e-8) const;

  Buffer<double> InCallersUnits(std::span<const double> v) const;

  void Decide(Verdict verdict, std::string reason);
  // Each returns whether it refuted the claim. The first takes a result of RivalSearch.
  bool RefuteByRival(Buffer<double> rival);
  bool RefuteBySigns();

  // The report on `x`, in the caller's units.
  SolutionReport Conclude() const;

  Buffer<double> x;                // What the verdict is about.
  std::optional<Support> support;  // Of `x`, if its columns are proved independent.
  SolutionReport report;

 private:
  Buffer<double> Weighted(std::span<const double> coefficients) const;
  std::string WhyUndecided() const;

  const Model& model_;
  const Solution& claim_;
  const SolutionOptions& options_;
  const Examination& exam_;
  Buffer<double> given_;
  Buffer<double> y_;
  std::vector<double> column_norms_;
  // The ways to size an entry, as a factor for each: as the caller gave it, and unless the caller
  // chose the threshold, by its part in the measurements and by its part in the objective.
  std::vector<std::vector<double>> sizings_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_CANDIDATE_H_
