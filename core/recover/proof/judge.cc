#include "core/recover/proof/judge.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/recover/proof/least_squares.h"

namespace lacuna {
namespace {

// A sum is wrong by about this share of the size of its terms.
constexpr double kSumRounding = 64 * std::numeric_limits<double>::epsilon();

// Infeasibility needs this much room, as a share of the measurements: the rank cutoff may have
// dropped directions that explain a few times kRoundingLevel.
constexpr double kInfeasibleMargin = 10 * kRoundingLevel;

double RelativeGap(double objective, double bound) {
  return objective == 0 ? 0 : std::abs(1 - bound / objective);
}

}  // namespace

Problem LeastSquaresOf(const Problem& problem) {
  Problem least = problem;
  least.misfit = {.lambda = 1};
  least.terms.clear();
  least.blind = nullptr;
  return least;
}

// The tests of a fit are relative to what the free directions leave unexplained. Otherwise a large
// offset in the measurements would let any answer pass.
Judge::Judge(const Problem& problem, const FreeDirections& free, Monitor& monitor,
             Workspace& workspace)
    : problem_(problem), free_(free), monitor_(monitor), workspace_(workspace) {
  double size = unexplained_ = SafeNorm(problem.y);
  double summed = size;
  if (!free.empty() || (problem.bounds && !problem.bounds->is_cone())) {
    Buffer<double> rest(problem.y.begin(), problem.y.end());
    simplest_ = free.empty() ? Buffer<double>(problem.unknowns(), 0.0) : free.RemoveAll(rest);
    Clip(problem, simplest_);
    if (problem.bounds && (!free.all_open() || !problem.bounds->is_cone())) {
      problem.op->Residual(simplest_, problem.y, rest, workspace);
      if (size == 0) size = SafeNorm(rest);  // Only the bounds give such a problem a scale.
    }
    unexplained_ = SafeNorm(rest);
    Buffer<double> along(free.count());
    if (!free.empty()) free.basis().ApplyAdjoint(simplest_, along, workspace);
    for (Index k = 0; k < free.count(); ++k) along[k] *= free.size(k);
    summed = std::max(size, SafeNorm(along));
  }
  const double reference = std::min(size, unexplained_);
  rounding_ = std::clamp(kSumRounding * summed, kRoundingLevel * reference, kRoundingLevel * size);
  const Misfit& misfit = problem.misfit;
  allowed_residual_ =
      misfit.penalised() ? std::numeric_limits<double>::infinity()
      : misfit.exact()   ? std::max(problem.tolerance * reference, reference < size ? rounding_ : 0)
                         : misfit.epsilon * (1 + problem.tolerance) + rounding_;
}

std::optional<Judge::Primal> Judge::Evaluate(Buffer<double> x, std::string_view method) const {
  Clip(problem_, x);
  Primal primal{.x = std::move(x),
                .residual = Buffer<double>(problem_.equations()),
                .method = std::string(method)};
  (problem_.factored_op ? problem_.factored_op : problem_.op)
      ->Residual(primal.x, problem_.y, primal.residual, workspace_);
  primal.residual_norm = SafeNorm(primal.residual);
  const double penalty = PenaltyAt<double>(problem_, primal.x, workspace_);
  primal.objective = penalty + problem_.misfit.Cost(primal.residual_norm);
  primal.costless =
      penalty == 0 && (!problem_.misfit.penalised() ||
                       primal.residual_norm <= std::max(rounding_, problem_.ample_residual));
  if (!std::isfinite(primal.objective + primal.residual_norm)) return std::nullopt;
  return primal;
}

// Among answers that fit, the lower objective wins. Otherwise the smaller residual does.
bool Judge::IsBetter(const Primal& one, const Primal& other) const {
  return Fits(one) && Fits(other) ? one.objective < other.objective
                                  : one.residual_norm < other.residual_norm;
}

// An ill-conditioned operator can hide a large error behind a small residual.
bool Judge::IsWellDetermined(Primal& primal) const {
  constexpr double kNegligibleShare = 0.01;  // Of the rounding level.
  if (!problem_.misfit.exact() || problem_.op->traits().orthonormal_rows ||
      primal.residual_norm <= rounding_)
    return true;
  if (!primal.well_determined) {
    primal.well_determined =
        HasCorrectionWithin(*problem_.op, primal.residual, problem_.tolerance * SafeNorm(primal.x),
                            kNegligibleShare * rounding_, monitor_, workspace_);
  }
  return *primal.well_determined;
}

bool Judge::Proves(const DualBound& dual, Primal& primal) const {
  const bool closed =
      primal.costless || (RelativeGap(primal.objective, dual.value) <= problem_.tolerance &&
                          dual.doubt <= problem_.tolerance / 2);
  return closed && Fits(primal) && IsWellDetermined(primal);
}

bool Judge::Submit(Iterate iterate, std::string_view method) {
  if (settled() || monitor_.cancelled()) return settled();
  std::optional<Primal> primal = Evaluate(std::move(iterate.x), method);
  return primal &&
         Consider(*std::move(primal), std::move(iterate.h), std::move(iterate.multipliers));
}

bool Judge::SubmitWithResidual(Buffer<double> x, std::string_view method) {
  if (settled() || monitor_.cancelled()) return settled();
  std::optional<Primal> primal = Evaluate(std::move(x), method);
  if (!primal) return false;
  Buffer<double> h(primal->residual.size());
  SetScaled(1 / problem_.misfit.lambda, primal->residual, h);
  return Consider(*std::move(primal), std::move(h), {});
}

bool Judge::Consider(Primal primal, Buffer<double> h, Multipliers<double> multipliers) {
  DualBound dual;
  if (!primal.costless || !Fits(primal))
    dual = ProveLowerBound(problem_, free_, primal.x, std::move(h), std::move(multipliers),
                           workspace_);

  const bool together = Proves(dual, primal);
  const bool by_kept_dual = !together && Proves(dual_, primal);
  const bool for_kept_primal = !together && !by_kept_dual && primal_ && Proves(dual, *primal_);
  if (together || by_kept_dual || (!for_kept_primal && (!primal_ || IsBetter(primal, *primal_))))
    primal_ = std::move(primal);
  if (together || for_kept_primal || (!by_kept_dual && dual.value > dual_.value))
    dual_ = std::move(dual);
  if (together || by_kept_dual || for_kept_primal) termination_ = Termination::kConverged;
  return settled();
}

bool Judge::SubmitSimplest(bool always) {
  const double enough = problem_.misfit.penalised() ? std::max(rounding_, problem_.ample_residual)
                                                    : allowed_residual_;
  const bool is_least_squares = problem_.terms.empty() && free_.all_open();
  if (!always && !is_least_squares && unexplained_ > enough) return false;
  const bool is_beaten =
      problem_.misfit.penalised() && primal_ &&
      primal_->objective < problem_.misfit.Cost(std::min(unexplained_, SafeNorm(problem_.y))) / 2;
  if (is_beaten) return false;
  Buffer<double> residual(problem_.y.begin(), problem_.y.end());
  if (!simplest_.empty()) {
    problem_.op->Residual(simplest_, problem_.y, residual, workspace_);
    if (Submit({simplest_, std::move(residual)}, "least squares")) return true;
  }
  return Submit({Buffer<double>(problem_.unknowns(), 0.0)}, "zero");
}

bool Judge::Replace(Buffer<double> x) {
  std::optional<Primal> primal = Evaluate(std::move(x), primal_->method);
  if (!primal || !Proves(dual_, *primal)) return false;
  primal_ = std::move(primal);
  return true;
}

// For every x within the bounds, <h, y - A x> >= <h, y> - bounds*(A* h). Dividing by the norm of h
// gives a lower bound on the residual.
bool Judge::SubmitInfeasibility(Iterate iterate, const FreeDirections& all,
                                std::string_view method) {
  if (settled() || problem_.misfit.penalised()) return false;
  std::optional<Primal> primal = Evaluate(std::move(iterate.x), method);
  if (!primal) return false;
  DualBound dual = ProveLowerBound(LeastSquaresOf(problem_), all, primal->x, std::move(iterate.h),
                                   {}, workspace_);
  const double least = dual.value > 0 ? (1 - dual.doubt) * dual.slope / SafeNorm(dual.h) : 0;
  const double radius = problem_.misfit.exact() ? allowed_residual_ : problem_.misfit.epsilon;
  if (!(least > radius + kInfeasibleMargin * SafeNorm(problem_.y))) return false;
  primal_ = std::move(primal);
  dual_ = {};
  dual_.h = std::move(dual.h);
  termination_ = Termination::kInfeasible;
  return true;
}

Judgement Judge::Take() {
  if (converged() && primal_->costless) dual_ = {};
  RecoveryReport report;
  report.termination = termination_;
  report.method = primal_->method;
  report.objective = primal_->objective;
  report.lower_bound = dual_.value;
  report.relative_gap =
      converged() && primal_->costless ? 0 : RelativeGap(report.objective, dual_.value);
  report.residual_norm = primal_->residual_norm;
  return {{std::move(primal_->x), std::move(dual_.h), std::move(dual_.multipliers)},
          std::move(report)};
}

}  // namespace lacuna
