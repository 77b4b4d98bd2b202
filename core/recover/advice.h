// Warnings about an answer that name the next thing to try.

#ifndef LACUNA_CORE_RECOVER_ADVICE_H_
#define LACUNA_CORE_RECOVER_ADVICE_H_

#include "core/model/fit.h"
#include "core/model/posed_problem.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/proof/recovery.h"

namespace lacuna {

// The report is in the caller's units. A good answer gets no warning.
void AddAdvice(const PosedProblem& posed, const Fit& fit, RecoveryReport& report, Monitor& monitor,
               Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_ADVICE_H_
