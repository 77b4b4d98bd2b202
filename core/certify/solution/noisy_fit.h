// Decides whether a vector is the only minimiser of the Lasso, or within a noise radius.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_NOISY_FIT_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_NOISY_FIT_H_

#include "core/certify/solution/candidate.h"

namespace lacuna {

// Refits the candidate until its residual is a dual certificate, and failing that looks for a
// vector that does as well.
void ExamineNoisyFit(Candidate& candidate);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_NOISY_FIT_H_
