// Holds measurements out, and measures how well a penalty predicts them.

#ifndef LACUNA_CORE_RECOVER_PATHS_FOLDS_H_
#define LACUNA_CORE_RECOVER_PATHS_FOLDS_H_

#include <deque>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "core/model/fit.h"
#include "core/model/posed_problem.h"
#include "core/recover/paths/convex.h"
#include "core/recover/proof/monitor.h"

namespace lacuna {

absl::Status CheckFolds(const Model& model, const CrossValidatedFit& fit,
                        const SideConditions& side);

// The most folds that a fit can have.
Index MostFolds(const CrossValidatedFit& fit, const ModelOutline& outline);

// Large enough that one fold is evidence enough, and five would be slow.
bool IsLarge(const PosedProblem& whole);

// Small regressions cannot keep several cores busy each, so up to this many folds run side by side.
inline constexpr Index kFolds = 5;

class Folds {
 public:
  // A penalty, with what it gave. Errors are root mean squares, relative to the measurements'.
  struct Trial {
    PathPoint point;
    double training_error = 0;
    Index support = 0;  // In the last fold.
  };

  Folds(const PosedProblem& whole, const CrossValidatedFit& fit, const Iterate& start,
        Monitor& monitor, Workspace& workspace);

  // Solves each fold from its last answer, with an iteration limit of its own. Returns nothing if a
  // limit or a cancellation has stopped one.
  std::optional<Trial> Try(double lambda, double tolerance);

  // The last answer of each fold, to come back to.
  const Iterate& first_answer() const { return folds_.front().path->last(); }
  std::vector<Iterate> answers() const;
  void StartAt(std::vector<Iterate> answers);

 private:
  struct Fold {
    std::vector<bool> held;
    std::optional<Monitor> monitor = std::nullopt;  // These two only where folds run side by side.
    Workspace workspace = {};
    std::optional<PosedProblem> posed = std::nullopt;
    std::optional<PenaltyPath> path = std::nullopt;

    // At the last penalty, each with the rows' weights.
    std::optional<RecoveryReport> report = std::nullopt;
    double held_weight = 0;
    double held_error = 0;      // The mean square.
    double held_squares = 0;    // The sum of the squared measurements.
    double training_error = 0;  // The mean square.
  };

  void ForEach(absl::FunctionRef<void(Fold&, Monitor&, Workspace&)> function);
  void Solve(Fold& fold, double lambda, double tolerance, Monitor& monitor,
             Workspace& workspace) const;

  const PosedProblem& whole_;
  Monitor& monitor_;
  Workspace& workspace_;
  std::deque<Fold> folds_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_FOLDS_H_
