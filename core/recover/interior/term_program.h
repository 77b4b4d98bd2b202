// Any sum of terms within bounds, on a balanced fit, by Mehrotra's predictor-corrector iteration.
// Its Newton systems are among the unknowns, so it suits a few thousand of them.

#ifndef LACUNA_CORE_RECOVER_INTERIOR_TERM_PROGRAM_H_
#define LACUNA_CORE_RECOVER_INTERIOR_TERM_PROGRAM_H_

#include <memory>
#include <optional>
#include <vector>

#include "core/model/problem.h"
#include "core/recover/interior/factored_fit.h"
#include "core/recover/interior/newton_system.h"

namespace lacuna {

// For each term, each part of its norm with the rows of the transform that it takes.
struct PartRows {
  NormPart part;
  RowBlock rows;
};
using TermRows = std::vector<std::vector<PartRows>>;

// Returns nothing if the problem does not suit the method, or if it is interrupted.
std::optional<TermRows> WriteOutTerms(const Problem& problem, Monitor& monitor,
                                      Workspace& workspace);

bool AffordsQr(const Problem& problem);

// As InteriorPointWork, but without factoring the fit.
double TermProgramWork(const Problem& problem, Workspace& workspace);

// The most memory that the method takes, or 0 if there are too many unknowns for it.
double TermProgramBytes(double unknowns, double coefficients, double equations,
                        bool has_priors_or_bounds);

// An x of the fit, times `x_scale`, is one of the problem.
std::unique_ptr<InteriorMethod> MakeTermProgram(const Problem& problem, const TermRows& rows,
                                                const BalancedFit& fit, double x_scale,
                                                Factorisation factorisation, Monitor& monitor,
                                                Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_INTERIOR_TERM_PROGRAM_H_
