// The engine's entry point for recovering a signal from its measurements.

#ifndef LACUNA_CORE_RECOVER_RECOVER_H_
#define LACUNA_CORE_RECOVER_RECOVER_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/model/model.h"
#include "core/recover/greedy/unit_columns.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Basis pursuit: minimise l1(c) with A B c = y.
struct ExactFit {};

// Minimise l1(c) with norm(A B c - y) <= epsilon. A radius of 0 is the exact fit.
struct RadiusFit {
  double epsilon = 0;
};

// The same, at the radius that Gaussian noise of this size per sample rarely exceeds.
struct NoiseFit {
  double sigma = 0;
};

// The Lasso: minimise 0.5 norm(A B c - y)^2 + lambda l1(c), for lambda > 0.
struct PenalisedFit {
  double lambda = 0;
};

// The Lasso, with the lambda that best predicts held-out measurements.
struct CrossValidatedFit {};

enum class SparseMethod : std::uint8_t {
  kAutomatic,
  kMatchingPursuit,
  kCosamp,
  kHardThresholding,
  kProny,
  kExhaustive
};

// A small residual with at most `terms` non-zero coefficients. For the exhaustive search, 0 means
// as many as it takes.
struct SparsityFit {
  Index terms = 0;
  SparseMethod method = SparseMethod::kAutomatic;
};

// Least squares on the listed coefficients.
struct SupportFit {
  std::vector<Index> entries;
};

using Fit = std::variant<ExactFit, RadiusFit, NoiseFit, PenalisedFit, CrossValidatedFit,
                         SparsityFit, SupportFit>;

struct RecoverOptions {
  // The relative duality gap to prove. The default is 1e-6, or 1e-4 with wavelets or total
  // variation.
  std::optional<double> tolerance = std::nullopt;
  absl::Duration time_limit = absl::InfiniteDuration();
  int max_iterations = 100'000;

  // What each coefficient's magnitude is multiplied by in l1; empty for ones. Zero leaves it free,
  // and infinity holds it at zero. Total variation has one per sample, and like shift-invariant
  // wavelets needs them positive and finite.
  SharedValues weights = {};
  bool nonnegative =
      false;            // Of the coefficients. The model must have been built with `real_signal`.
  int reweight = 0;     // Further rounds of reweighted l1.
  bool debias = false;  // Ends with least squares on the answer's support.

  BatchShare shared = {};
};

// Estimates from a running solve. Only the final report is proved.
struct Progress {
  int iteration = 0;
  double objective = 0;
  double relative_gap = 0;
  double residual_norm = 0;
  absl::Duration elapsed;
  // Computes the current signal. It may be called only inside the observer.
  std::function<Buffer<double>()> preview;
};

struct RecoverControl {
  std::stop_token stop;  // Makes Recover return CANCELLED.
  // Called on the solving thread, at most once per `progress_interval`. It must not block.
  std::function<void(const Progress&)> observer;
  absl::Duration progress_interval = absl::Milliseconds(50);
};

enum class Termination : std::uint8_t {
  kConverged,       // Gap and feasibility hold, recomputed from the returned vectors.
  kCompleted,       // A method that claims no optimality ended normally.
  kIterationLimit,  // The answer is the best so far, and the report says how good it is.
  kTimeLimit,       // Likewise.
  kStalled,         // Likewise; more work would not help, usually because of rounding.
  kInfeasible,      // No signal fits. The answer has the least residual, which a warning names.
};

struct PathPoint {
  double lambda = 0;
  double held_out_error = 0;  // Relative to the norm of the measurements that were held out.
};

struct RecoveryReport {
  Termination termination = Termination::kStalled;
  std::string method;  // What produced the answer.
  double objective = 0;
  bool has_bound = true;    // Whether the next two, and the dual vector, mean anything.
  double lower_bound = 0;   // What the dual vector proves about the optimum.
  double relative_gap = 0;  // |1 - lower_bound / objective|.
  double residual_norm = 0;
  double least_residual = 0;    // That any signal leaves; only if infeasible.
  double tolerance = 0;         // As used.
  double epsilon = 0;           // As used, in a fit within a radius.
  double lambda = 0;            // As used, in a Lasso.
  double condition_number = 0;  // Of the Hankel matrix, in Prony's method.
  std::vector<PathPoint> path;  // What cross-validation tried, by falling lambda.
  Index support_size = 0;       // Non-zero coefficients.
  int iterations = 0;
  // Products with the operator or its adjoint; one with some of the columns counts as their share.
  double operator_passes = 0;
  absl::Duration solve_time;
  std::vector<std::string> warnings;
};

struct Recovery {
  Buffer<double> signal;         // In the domain of `model.sensing`.
  Buffer<double> coefficients;   // In the domain of `model.dictionary`; D x for an analysis model.
  Buffer<double> dual;           // The h that proves `lower_bound`, among the measurements.
  Buffer<double> analysis_dual;  // For an analysis model, the p with D* p = A* h, shaped as D x.
  Buffer<double> components;  // For a union, what each basis adds to the signal, one after another.
  RecoveryReport report;

  // Makes this the answer of a method that claims no optimality.
  void DropBound() {
    if (report.termination == Termination::kConverged) report.termination = Termination::kCompleted;
    report.has_bound = false;
    report.lower_bound = report.relative_gap = 0;
    dual = analysis_dual = {};
  }
};

// `measurements` is in the model's `data_field`. Bad input is INVALID_ARGUMENT; reaching a limit of
// `options` is not an error.
absl::StatusOr<Recovery> Recover(const Model& model, std::span<const double> measurements,
                                 const Fit& fit, const RecoverOptions& options,
                                 const RecoverControl& control, Workspace& workspace);

// Recovers `count` signals that share one support: l1 sums, over the coefficients, the Euclidean
// norm of each across the signals. The measurements, and every vector of the answer, hold one
// signal's after another. The fit is of all the measurements together.
absl::StatusOr<Recovery> RecoverJointly(const Model& model, std::span<const double> measurements,
                                        Index count, const Fit& fit, const RecoverOptions& options,
                                        const RecoverControl& control, Workspace& workspace);

// The most memory that Recover takes beyond the model itself.
double RecoveryBytes(const ModelOutline& outline, Index joint_signals = 1, const Fit& fit = {});

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_RECOVER_H_
