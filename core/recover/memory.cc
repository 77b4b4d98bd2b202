// What a recovery costs in memory, found from shapes alone.

#include <algorithm>
#include <variant>

#include "core/recover/greedy/methods.h"
#include "core/recover/interior/term_program.h"
#include "core/recover/l1/lasso_block.h"
#include "core/recover/paths/folds.h"
#include "core/recover/proof/least_squares.h"
#include "core/recover/recover.h"
#include "core/recover/splitting/spectrum.h"

namespace lacuna {
namespace {

// Each is a count of doubles.

double SecondOrderValues(bool has_terms, double unknowns, double coefficients, double equations,
                         const Fit& fit) {
  constexpr double kVectors = 40;
  const double rank = std::min(unknowns, equations);
  const double program =
      IsConvex(fit) ? TermProgramBytes(unknowns, coefficients, equations, has_terms) : 0;
  return equations * unknowns + rank * (equations + rank) + kVectors * unknowns +
         program / sizeof(double);
}

// Matching pursuit keeps its columns, and a search keeps the matrix at each level that it can
// reach.
double GreedyValues(const SparsityFit& fit, double unknowns, double equations) {
  const bool has_radius = !std::holds_alternative<ExactFit>(fit.within);
  const double terms = std::min(2.0 * MostTerms(fit, static_cast<Index>(equations)), equations);
  if (fit.method == SparseMethod::kExhaustive)
    return std::min(unknowns, 32.0) * equations * unknowns;
  if (fit.method == SparseMethod::kMatchingPursuit || has_radius)
    return terms * (equations + terms);
  return fit.method == SparseMethod::kAutomatic ? std::min(terms, 1000.0) * equations : 0;
}

}  // namespace

double RecoveryBytes(const ModelOutline& outline, Index joint_signals, const Fit& fit,
                     const SideConditions& side) {
  constexpr double kVectors = 20;
  constexpr double kCoefficientVectors = 12;  // Of the nested terms and their proofs.
  constexpr double kPathVectors = 8;
  const double unknowns = 1.0 * joint_signals * outline.unknown.reals();
  const double coefficients = 1.0 * joint_signals * outline.coefficients.reals();
  const double rows = 1.0 * joint_signals * outline.measurements.reals();
  const double equations = rows + (side.ridge > 0 ? unknowns : 0);
  const bool nested = outline.analysis || !side.groups.values.empty();
  double values =
      kVectors * std::max(unknowns, equations) + (nested ? kCoefficientVectors * coefficients : 0);

  if (IsConvex(fit)) values += SpectrumValues(equations);
  const bool stored = outline.is_explicit && joint_signals == 1;
  if (CanFactor(equations * unknowns, stored && (side.ridge == 0 || unknowns <= rows))) {
    values +=
        SecondOrderValues(outline.has_term_duals || nested, unknowns, coefficients, equations, fit);
  } else if (stored) {
    values += rows * unknowns;  // The working set of coordinate descent.
  }
  if (IsPenalised(fit) && !nested) {
    const double support = std::min<double>(unknowns, LassoBlock::kMostNewtonEntries);
    values += support * support + (stored ? 0 : outline.bytes / sizeof(double));
  }
  // Along a path, each solver keeps some vectors, and on a tall matrix its Gram matrix.
  const double kept = kPathVectors * (unknowns + coefficients + equations) +
                      (stored && !nested && rows > unknowns ? 2 * unknowns * unknowns : 0);
  if (const auto* validated = std::get_if<CrossValidatedFit>(&fit)) {
    const Index folds = MostFolds(*validated, outline);
    const bool side_by_side = !nested && (!stored || rows * unknowns <= kCachedEntries);
    values = values * (side_by_side ? std::min(folds, kFolds) : 1) + folds * kept;
  } else if (IsPenalised(fit) && !nested) {
    values += kept;
  }
  if (const auto* few = std::get_if<SparsityFit>(&fit))
    values += GreedyValues(*few, unknowns, equations);
  return sizeof(double) * values;
}

}  // namespace lacuna
