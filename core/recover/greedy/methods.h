// Methods that look for a fit with few terms. They claim no optimality.

#ifndef LACUNA_CORE_RECOVER_GREEDY_METHODS_H_
#define LACUNA_CORE_RECOVER_GREEDY_METHODS_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/model/fit.h"
#include "core/recover/greedy/unit_columns.h"
#include "core/recover/proof/l1_problem.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/recovery.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// A residual of this share of the measurements ends a search for more terms.
inline constexpr double kExactEnough = 1e-11;

// Least squares on the listed entries, which ascend, starting from `x`. The others become zero.
// Returns the residual.
Buffer<double> FitOnEntries(const L1Problem& problem, std::vector<Index> entries, Buffer<double>& x,
                            Monitor& monitor, Workspace& workspace);

// The `count` entries with the largest magnitudes above zero, in ascending order.
std::vector<Index> LargestEntries(std::span<const double> v, Index width, Index count);

// Orthogonal matching pursuit. `correlations` are those of a BatchShare, or empty.
struct Pursuit {
  Buffer<double> x;
  double residual_norm = 0;
};
struct PursuitGoal {  // It stops at either.
  Index terms = 0;
  double residual_norm = 0;
  bool raw_correlations = false;  // Not with shared columns.
};
Pursuit MatchingPursuit(const UnitColumns& columns, std::span<const double> y,
                        std::span<const float> correlations, PursuitGoal goal, Monitor& monitor,
                        Workspace& workspace);

// CoSaMP (Needell and Tropp, 2009) or hard thresholding pursuit (Foucart, 2011).
Buffer<double> ThresholdingPursuit(const UnitColumns& columns, L1Problem problem,
                                   const SparsityFit& fit, Monitor& monitor, Workspace& workspace);

// The first fit within the problem's radius among all supports in order of size, or else the best
// fit of `terms` terms.
Buffer<double> SearchExhaustively(const UnitColumns& columns, const L1Problem& problem, Index terms,
                                  Monitor& monitor, Workspace& workspace);

// Prony's method on twice as many consecutive Fourier samples as terms, and MUSIC on more. Sets the
// coefficients and the report's method, conditioning, warnings and termination.
absl::Status CheckProny(const Model& model, Index terms);
Recovery SolveByProny(const Model& model, const L1Problem& problem, Index terms, Monitor& monitor,
                      Workspace& workspace);

// The fit's own number of terms; or if it has none, as many as memory comfortably holds.
Index MostTerms(const SparsityFit& fit, Index equations);

// The share of the measurements that an exact fit may miss because they, or the matrix, were once
// rounded to float. It is 0 otherwise.
double DataPrecision(const Model& model, std::span<const double> measurements);

// These are what Recover calls. Their answers are in the problem's scale, or nothing if cancelled.
std::optional<Recovery> FitFewTerms(const Model& model, const L1Problem& problem,
                                    const SparsityFit& fit, const BatchShare& shared,
                                    Monitor& monitor, Workspace& workspace);
std::optional<Recovery> FitOnSupport(const Model& model, const L1Problem& problem,
                                     std::vector<Index> entries, Monitor& monitor,
                                     Workspace& workspace);
std::optional<Recovery> Debias(const Model& model, const L1Problem& problem, Recovery answer,
                               Monitor& monitor, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_GREEDY_METHODS_H_
