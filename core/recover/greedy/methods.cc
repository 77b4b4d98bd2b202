#include "core/recover/greedy/methods.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>
#include <variant>

#include "core/linalg/vectors.h"
#include "core/operators/sizes.h"
#include "core/recover/greedy/subproblem.h"
#include "core/recover/proof/least_squares.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

double ResidualNorm(const L1Problem& problem, std::span<const double> x, Monitor& monitor,
                    Workspace& workspace) {
  const auto residual = workspace.Borrow<double>(problem.equations());
  problem.op->Residual(x, problem.y, residual, workspace);
  monitor.CountPasses(1);
  return SafeNorm(residual);
}

// Fills in what follows from the coefficients. A residual norm of 0 is taken as not yet known.
std::optional<Recovery> Complete(const Model& model, const L1Problem& problem, Recovery answer,
                                 Monitor& monitor, Workspace& workspace) {
  if (monitor.cancelled()) return std::nullopt;
  answer.signal.resize(model.synthesis ? model.synthesis->range().reals() : 0);
  if (model.synthesis) model.synthesis->Apply(answer.coefficients, answer.signal, workspace);
  RecoveryReport& report = answer.report;
  if (report.residual_norm == 0)
    report.residual_norm = ResidualNorm(problem, answer.coefficients, monitor, workspace);
  const double penalty =
      Penalty{.width = problem.width(), .weights = problem.penalty.weights}.Value(
          answer.coefficients, workspace);
  report.penalty = penalty;
  report.objective = report.lambda > 0 ? 0.5 * report.residual_norm * report.residual_norm +
                                             report.lambda * penalty
                                       : penalty;
  report.prior_values = {penalty};
  report.support_size = CountNonZeros(answer.coefficients, problem.width());
  report.termination = monitor.limit_reached().value_or(report.termination);
  answer.DropBound();
  return answer;
}

// Whether the numbers use most of a float's digits and no more. Small integers are exact, and do
// not.
template <typename T>
bool WasFloat(std::span<const T> values) {
  constexpr int kShortDigits = 16;
  const auto fit_in = [values](int digits) {
    return std::ranges::all_of(values, [digits](double value) {
      int exponent = 0;
      const double scaled = std::ldexp(std::frexp(value, &exponent), digits);
      return scaled == std::trunc(scaled) || std::isnan(value);
    });
  };
  return fit_in(std::numeric_limits<float>::digits) && !fit_in(kShortDigits);
}

Recovery Found(Buffer<double> coefficients, const char* method) {
  Recovery answer;
  answer.coefficients = std::move(coefficients);
  answer.report.method = method;
  answer.report.termination = Termination::kCompleted;
  return answer;
}

Recovery Pursue(const UnitColumns& columns, std::span<const float> correlations,
                const L1Problem& problem, const SparsityFit& fit, Monitor& monitor,
                Workspace& workspace) {
  switch (fit.method) {
    case SparseMethod::kCosamp:
      return Found(ThresholdingPursuit(columns, problem, fit, monitor, workspace), "CoSaMP");
    case SparseMethod::kHardThresholding:
      return Found(ThresholdingPursuit(columns, problem, fit, monitor, workspace),
                   "hard thresholding pursuit");
    case SparseMethod::kExhaustive:
      return Found(SearchExhaustively(columns, problem, fit.terms, monitor, workspace),
                   "exhaustive search");
    default:
      Pursuit pursuit = MatchingPursuit(columns, problem.y, correlations,
                                        {fit.terms, problem.misfit.epsilon, fit.raw_correlations},
                                        monitor, workspace);
      Recovery answer = Found(std::move(pursuit.x), "orthogonal matching pursuit");
      answer.report.residual_norm = pursuit.residual_norm;
      return answer;
  }
}

}  // namespace

Buffer<double> FitOnEntries(const L1Problem& problem, std::vector<Index> entries, Buffer<double>& x,
                            Monitor& monitor, Workspace& workspace) {
  constexpr double kFactorsQuickly = 1e7;  // Multiplications.
  Buffer<double> residual(problem.y.begin(), problem.y.end());
  if (entries.empty()) {
    std::ranges::fill(x, 0.0);
    return residual;
  }
  const Subproblem part(problem, std::move(entries));
  const LinearOperator& op = *part.problem().op;
  const auto unknowns = static_cast<double>(op.domain().reals());
  Buffer<double> values = part.Gather(x);
  const bool small = unknowns * unknowns * problem.equations() < kFactorsQuickly &&
                     CanFactor(*problem.op) && unknowns <= problem.equations();
  if (small || RefineLeastSquares(op, problem.y, {.residual_norm = 1e-15}, values, residual,
                                  monitor, workspace) == LeastSquaresEnd::kGaveUp) {
    if (small) std::ranges::fill(values, 0.0);
    AddScaled(1,
              LeastSquares(Borrowed(op), Reach(*problem.op, workspace), monitor, workspace)
                  .RemoveRange(residual),
              values);
  }
  part.Scatter(values, x);
  return residual;
}

std::vector<Index> LargestEntries(std::span<const double> v, Index width, Index count) {
  std::vector<Index> entries(std::ssize(v) / width);
  std::iota(entries.begin(), entries.end(), Index{0});
  const auto size = [&](Index j) { return Squared(width, v.data(), j); };
  std::erase_if(entries, [&](Index j) { return !(size(j) > 0); });
  if (count < std::ssize(entries)) {
    std::ranges::nth_element(entries, entries.begin() + count, std::greater<>(), size);
    entries.resize(count);
    std::ranges::sort(entries);
  }
  return entries;
}

Index MostTerms(const SparsityFit& fit, Index equations) {
  constexpr Index kColumnValues = Index{1} << 25;
  constexpr Index kLeastTerms = 100;
  return fit.terms > 0 ? fit.terms
                       : std::min(equations, std::max(kLeastTerms, kColumnValues / equations));
}

double DataPrecision(const Model& model, std::span<const double> measurements) {
  constexpr double kFloatSums = 1e-6;  // A few terms, summed in float.
  const DenseMatrix* matrix = StoredMatrix(*model.sensing);
  const auto was_float = [](auto entries) { return WasFloat(entries); };
  return WasFloat(measurements) || (matrix != nullptr && WithEntries(*matrix, was_float))
             ? kFloatSums
             : 0;
}

std::optional<Recovery> FitFewTerms(const Model& model, const L1Problem& problem,
                                    const SparsityFit& fit, const BatchShare& shared,
                                    Monitor& monitor, Workspace& workspace) {
  constexpr Index kMostTermsOneByOne = 500;
  SparsityFit chosen = fit;
  if (fit.method == SparseMethod::kAutomatic &&
      (!std::holds_alternative<ExactFit>(fit.within) || fit.raw_correlations)) {
    chosen.method = SparseMethod::kMatchingPursuit;
  } else if (fit.method == SparseMethod::kAutomatic) {
    // Sample weights and an intercept give the problem another operator.
    chosen.method = problem.op == model.dictionary.get() && CheckProny(model, fit.terms).ok()
                        ? SparseMethod::kProny
                    : fit.terms > kMostTermsOneByOne ? SparseMethod::kHardThresholding
                                                     : SparseMethod::kMatchingPursuit;
  }
  Recovery answer;
  if (chosen.method == SparseMethod::kProny) {
    answer = SolveByProny(model, problem, fit.terms, monitor, workspace);
  } else if (shared.columns != nullptr && !fit.raw_correlations) {
    answer = Pursue(*shared.columns, shared.correlations, problem, chosen, monitor, workspace);
  } else {
    answer = Pursue(UnitColumns(Borrowed(*problem.op), false, workspace), {}, problem, chosen,
                    monitor, workspace);
  }
  return Complete(model, problem, std::move(answer), monitor, workspace);
}

std::optional<Recovery> FitOnSupport(const Model& model, const L1Problem& problem,
                                     std::vector<Index> entries, Monitor& monitor,
                                     Workspace& workspace) {
  std::ranges::sort(entries);
  Recovery answer = Found(Buffer<double>(problem.unknowns(), 0.0), "least squares");
  if (std::ssize(entries) * problem.width() > problem.equations()) {
    answer.report.warnings.emplace_back(
        "the support has more unknowns than there are measurements, so this fit is one of many");
  }
  FitOnEntries(problem, std::move(entries), answer.coefficients, monitor, workspace);
  return Complete(model, problem, std::move(answer), monitor, workspace);
}

std::optional<Recovery> Debias(const Model& model, const L1Problem& problem, Recovery answer,
                               Monitor& monitor, Workspace& workspace) {
  FitOnEntries(problem, LargestEntries(answer.coefficients, problem.width(), problem.entries()),
               answer.coefficients, monitor, workspace);
  answer.report.residual_norm = 0;
  answer.report.method += ", debiased";
  if (problem.penalty.nonnegative && std::ranges::min(answer.coefficients) < 0) {
    answer.report.warnings.emplace_back("debiasing made some coefficients negative");
  }
  return Complete(model, problem, std::move(answer), monitor, workspace);
}

}  // namespace lacuna
