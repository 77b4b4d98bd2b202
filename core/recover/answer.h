// From what the solvers found to the answer in the caller's terms.

#ifndef LACUNA_CORE_RECOVER_ANSWER_H_
#define LACUNA_CORE_RECOVER_ANSWER_H_

#include "core/model/posed_problem.h"
#include "core/recover/proof/judge.h"
#include "core/recover/proof/recovery.h"

namespace lacuna {

// Lays out the signal, the coefficients and the dual vectors. It is still in the problem's scale,
// and has the Lasso's objective as the caller means it. A signal that equals the coefficients is
// left empty.
Recovery ToRecovery(const PosedProblem& posed, const Problem& problem, Judgement judgement,
                    Workspace& workspace);

// Takes an answer from the problem's scale to the caller's, and finds its intercepts.
void ToCallersUnits(const PosedProblem& posed, Recovery& answer, Workspace& workspace);

// For a union, what each basis adds to the signal, one after another.
Buffer<double> Components(const Model& model, std::span<const double> coefficients,
                          Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_ANSWER_H_
