// Decides whether a vector is the only minimiser of basis pursuit.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_EXACT_FIT_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_EXACT_FIT_H_

#include "core/certify/solution/candidate.h"

namespace lacuna {

// Fits the candidate to its measurements, if it has any. Then it looks for a dual certificate, and
// failing that for a rival.
void ExamineExactFit(Candidate& candidate);

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_EXACT_FIT_H_
