// Holds measurements out, and measures how well a penalty predicts them.

#ifndef LACUNA_CORE_RECOVER_PATHS_FOLDS_H_
#define LACUNA_CORE_RECOVER_PATHS_FOLDS_H_

#include <deque>
#include <optional>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/model/fit.h"
#include "core/model/posed_problem.h"
#include "core/recover/proof/monitor.h"

namespace lacuna {

absl::Status CheckFolds(const Model& model, const CrossValidatedFit& fit,
                        const SideConditions& side);

// The most folds that a fit can have.
Index MostFolds(const CrossValidatedFit& fit, const ModelOutline& outline);

// Large enough that one fold is evidence enough, and five would be slow.
bool IsLarge(const PosedProblem& whole);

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
  std::vector<Iterate>& answers() { return answers_; }

 private:
  struct Fold {
    Fold(const PosedProblem& whole, std::vector<bool> rows, Workspace& workspace)
        : held(std::move(rows)), posed(whole, held, workspace) {}

    std::vector<bool> held;
    PosedProblem posed;
  };

  const PosedProblem& whole_;
  Monitor& monitor_;
  Workspace& workspace_;
  std::deque<Fold> folds_;
  std::vector<Iterate> answers_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PATHS_FOLDS_H_
