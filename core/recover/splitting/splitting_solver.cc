#include "core/recover/splitting/splitting_solver.h"

#include <algorithm>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/recover/proof/support.h"
#include "core/recover/splitting/prior_map.h"

namespace lacuna {
namespace {

constexpr std::string_view kMethod = "primal-dual";
constexpr double kLoosestForDouble = 5e-5;  // Float vectors can prove a looser tolerance.
constexpr double kFirstGoal = 0.98;  // Of the tolerance: the judge's figures differ a little.
constexpr double kLeastGap = 1e-15;

// What a step costs beyond its products, in products of one matrix entry.
constexpr double kStepOverhead = 2e4;
constexpr double kNestedWorkPerReal = 100;

// Steps without a gain before a run counts as stalled, at the least.
constexpr int kFloatPatience = 50;
constexpr int kNestedPatience = 100;
constexpr int kPatience = 5000;

// A residual that has not halved since the last look, at half as many steps, is suspect.
constexpr int kFirstExamination = 100;

bool HasNestedTerms(const Problem& problem) {
  if (problem.terms.size() != 1) return !problem.terms.empty();
  const Term& term = problem.terms[0];
  return term.transform || (problem.bounds && term.function->block() > 1);
}

// Near its answer an exact fit spirals, unless the norms of its groups curve it enough.
bool IsCurved(const Problem& problem, bool nested) {
  const bool nearly_exact = !problem.misfit.penalised() &&
                            problem.misfit.epsilon <= 0.1 * problem.tolerance * Norm(problem.y);
  return !nearly_exact ||
         (!nested && !problem.terms.empty() && problem.terms[0].function->block() > 1);
}

}  // namespace

SplittingSolver::SplittingSolver(const Search& search, SplittingPlan plan)
    : search_(search),
      plan_(std::move(plan)),
      nested_(HasNestedTerms(search.problem())),
      pace_(IsCurved(search.problem(), nested_), nested_),
      precision_(search.problem().tolerance >= kLoosestForDouble ? Precision::kFloat
                                                                 : Precision::kDouble),
      goal_(kFirstGoal * search.problem().tolerance),
      next_examination_(kFirstExamination) {}

const Problem& SplittingSolver::Select(Iterate& /*iterate*/) {
  if (pace_.iterations() == 0) {
    pace_.spectrum =
        EstimateSpectrum(*search_.problem().op, search_.monitor(), search_.workspace());
    pace_.stretch = pace_.spectrum.stretch;
  }
  return search_.problem();
}

Iterate SplittingSolver::Current(bool to_resume) const {
  Iterate iterate = iteration_->Current(to_resume);
  iterate.x = Expand(std::move(iterate.x));
  return iterate;
}

bool SplittingSolver::Solve() {
  Outcome outcome = Outcome::kRenewed;
  while (outcome == Outcome::kRenewed) outcome = Run();
  if (outcome == Outcome::kSettled) return true;
  Iterate last = Current();
  iteration_.reset();  // The judge needs as much memory again.
  if (search_.Submit(std::move(last), kMethod)) return true;
  return earlier_best_ && search_.Submit({*std::move(earlier_best_)}, kMethod);
}

SplittingSolver::Outcome SplittingSolver::Run() {
  iteration_.reset();
  const Problem& active = Select(plan_.start);
  iteration_ = PrimalDual::Start(active, std::exchange(plan_.start, {}), precision_, pace_, effort_,
                                 search_.monitor(), search_.workspace());
  Outcome outcome = Outcome::kGoing;
  while (outcome == Outcome::kGoing) outcome = Step(active);
  if (outcome == Outcome::kSettled) return outcome;
  if (std::optional<Buffer<double>> best = iteration_->EarlierBest())
    earlier_best_ = Expand(*std::move(best));
  if (outcome == Outcome::kRenewed) plan_.start = Current(/*to_resume=*/true);
  precision_ = std::max(precision_, iteration_->precision());
  return outcome;
}

SplittingSolver::Outcome SplittingSolver::Step(const Problem& active) {
  const Estimate estimate = iteration_->Step(goal_);
  Spend(2.0 * active.unknowns() * active.equations() + kStepOverhead);
  for (const Term& term : active.terms)
    Spend(nested_ ? kStepOverhead + kNestedWorkPerReal * term.reals(active.unknowns()) : 0);
  if (!search_.Continue(estimate, [&] { return Expand(iteration_->x()); }) || plan_.budget < 0)
    return Outcome::kStopped;

  const bool arrived = estimate.gap <= goal_;
  if (const Outcome outcome = Inspect(estimate, arrived); outcome != Outcome::kGoing)
    return outcome;
  if (arrived) return Arrive();
  if (SettlesInfeasibility(estimate)) return Outcome::kSettled;
  const bool in_float = precision_ == Precision::kFloat;
  const int patience = nested_    ? kNestedPatience * effort_.depth * effort_.depth
                       : in_float ? kFloatPatience
                                  : kPatience;
  return watch_.Stalled(estimate.gap, pace_.iterations(), patience) ? OnStall() : Outcome::kGoing;
}

SplittingSolver::Outcome SplittingSolver::Arrive() {
  Iterate iterate = Current();
  const Buffer<double> sparse =
      nested_ ? Sparsify(search_.problem(), iterate.x, iterate.multipliers, search_.workspace())
              : Buffer<double>();
  const bool changes = nested_ && sparse != iterate.x;
  if (search_.Submit(std::move(iterate), kMethod)) {
    if (changes) search_.Replace(sparse);
    return Outcome::kSettled;
  }
  if (goal_ < kLeastGap) return Outcome::kStopped;
  // Float is the likeliest cause, unless the judge has had to move the dual along free directions.
  const bool in_float = precision_ == Precision::kFloat;
  const bool may_differ = search_.problem().bounds && search_.problem().blind &&
                          goal_ > 0.3 * search_.problem().tolerance;
  if (in_float && !may_differ) {
    precision_ = Precision::kDouble;
    return Outcome::kRenewed;
  }
  goal_ /= in_float ? 1.5 : 3;
  OnRefusal();
  if (!in_float) iteration_->Anchor();
  return Outcome::kGoing;
}

// Each remedy makes the iteration slower but surer.
SplittingSolver::Outcome SplittingSolver::OnStall() {
  const bool in_float =
      std::exchange(precision_, std::max(precision_, Precision::kDouble)) == Precision::kFloat;
  if (!nested_) return in_float ? Outcome::kRenewed : Outcome::kStopped;
  if (!effort_.Deepen()) return Outcome::kStopped;
  pace_.Steady();
  watch_.Forgive(pace_.iterations());
  return Outcome::kRenewed;
}

bool SplittingSolver::SettlesInfeasibility(const Estimate& estimate) {
  const int steps = pace_.iterations();
  if (!plan_.examine_fit || steps < next_examination_) return false;
  next_examination_ = 2 * steps;
  const double earlier = std::exchange(earlier_residual_, estimate.residual_norm);
  if (earlier == 0 || estimate.residual_norm < 0.5 * earlier ||
      estimate.residual_norm <= search_.allowed_residual())
    return false;
  return plan_.examine_fit(search_.form().Original(Expand(iteration_->x())), steps);
}

}  // namespace lacuna
