#include "core/recover/answer.h"

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/scaling.h"
#include "core/recover/proof/support.h"

namespace lacuna {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// One term's vector after another, in the widest of their fields.
Buffer<double> Joined(std::vector<Buffer<double>> vectors, const ModelOutline& outline) {
  if (vectors.size() == 1) return std::move(vectors[0]);
  Buffer<double> joined;
  for (Index j = 0; j < std::ssize(vectors); ++j) {
    const bool widens = outline.terms[j].field < outline.coefficients.field;
    for (const double value : vectors[j]) {
      joined.push_back(value);
      if (widens) joined.push_back(0);
    }
  }
  return joined;
}

// Rounding may have carried an entry over its bound. And a column of no deviation was left out at
// 0, which its bounds may not allow: the intercept then makes up for it.
void Unstandardize(const PosedProblem& posed, Recovery& answer, Workspace& workspace) {
  const Observations& given = posed.given();
  const std::span<const double> scales = posed.column_scales();
  Buffer<double>& x = answer.coefficients;
  const Index width = std::ssize(x) / std::ssize(scales);
  ScaleEntries(x, scales, x);
  for (Index i = 0; i < std::ssize(answer.analysis_dual); ++i)
    answer.analysis_dual[i] /= scales[i / width] > 0 ? scales[i / width] : kInfinity;
  if (!given.model.spec.bounded) return;
  Buffer<double> moves(x.size());
  for (Index i = 0; i < std::ssize(x); ++i) {
    const double within = std::clamp(x[i], BoundAt(given.side.lower, i / width, -kInfinity),
                                     BoundAt(given.side.upper, i / width, kInfinity));
    moves[i] = scales[i / width] > 0 ? 0 : within;
    x[i] = within;
  }
  if (!given.side.intercept || SafeNorm(moves) == 0) return;
  Buffer<double> shifts(given.model.sensing->range().reals());
  given.model.dictionary->Apply(moves, shifts, workspace);
  AddScaled(-1, posed.RemoveMeans(shifts), answer.report.intercepts);
}

}  // namespace

Recovery ToRecovery(const PosedProblem& posed, const Problem& problem, Judgement judgement,
                    Workspace& workspace) {
  const Model& model = posed.given().model;
  Iterate& iterate = judgement.iterate;
  Recovery answer;
  answer.report = std::move(judgement.report);
  RecoveryReport& report = answer.report;
  report.support_size = CountSupport(problem, iterate, workspace);

  // The solvers divide the Lasso's objective by lambda, and so its dual vectors too.
  const double factor = report.lambda > 0 ? report.lambda : 1;
  report.objective *= factor;
  report.lower_bound *= factor;
  answer.dual = std::move(iterate.h);
  answer.dual.resize(model.sensing->range().reals(), 0.0);  // Without the rows of a ridge.
  posed.Centre(answer.dual);
  SetScaled(factor, answer.dual, answer.dual);
  ScaleEntries(answer.dual, posed.row_factors(), answer.dual);
  if (model.outline.has_term_duals) {
    std::vector<Buffer<double>>& duals = iterate.multipliers.p;
    duals.resize(problem.terms.size());
    for (Index j = 0; j < std::ssize(duals); ++j) {
      duals[j].resize(problem.terms[j].reals(problem.unknowns()), 0.0);
      SetScaled(factor * problem.terms[j].weight, duals[j], duals[j]);
    }
    answer.analysis_dual = Joined(std::move(duals), model.outline);
  }

  if (model.outline.analysis) {
    std::vector<Buffer<double>> coefficients;
    for (const Term& term : problem.terms) {
      coefficients.push_back(term.Coefficients(iterate.x, workspace));
      report.prior_values.push_back(
          term.weight * TotalValue<double>(*term.function, coefficients.back(), workspace));
      report.penalty += report.prior_values.back();
    }
    answer.coefficients = Joined(std::move(coefficients), model.outline);
    answer.signal = std::move(iterate.x);
  } else {
    report.penalty = PenaltyAt<double>(problem, iterate.x, workspace);
    report.prior_values = {report.penalty};
    answer.coefficients = std::move(iterate.x);
    answer.signal.resize(model.synthesis ? model.synthesis->range().reals() : 0);
    if (model.synthesis) model.synthesis->Apply(answer.coefficients, answer.signal, workspace);
  }
  return answer;
}

void ToCallersUnits(const PosedProblem& posed, Recovery& answer, Workspace& workspace) {
  const Observations& given = posed.given();
  RecoveryReport& report = answer.report;
  if (given.side.intercept || given.side.ridge > 0) {
    PosedProblem::Residual residual = posed.ResidualAt(
        given.model.outline.analysis ? answer.signal : answer.coefficients, workspace);
    ScaleEntries(residual.values, posed.row_factors(), residual.values);
    if (given.side.ridge > 0) report.residual_norm = SafeNorm(residual.values);
    report.intercepts = std::move(residual.intercepts);
  }
  const double scale = posed.scale();
  const double dual_scale = report.penalised ? scale : 1;
  SetScaled(scale, report.intercepts, report.intercepts);
  for (double& value : answer.coefficients) value = scale * value + 0.0;  // Turns -0 into 0.
  SetScaled(scale, answer.signal, answer.signal);
  SetScaled(dual_scale, answer.dual, answer.dual);
  SetScaled(dual_scale, answer.analysis_dual, answer.analysis_dual);
  for (double* figure : {&report.objective, &report.lower_bound})
    *figure = *figure * scale * dual_scale;
  for (double* figure : {&report.residual_norm, &report.lambda}) *figure *= scale;
  SetScaled(scale, report.prior_values, report.prior_values);
  for (PathPoint& point : report.path) point.lambda *= scale;
  if (given.side.standardize) Unstandardize(posed, answer, workspace);
}

Buffer<double> Components(const Model& model, std::span<const double> coefficients,
                          Workspace& workspace) {
  const Index parts = std::ssize(model.spec.basis.parts);
  const Index length = model.sensing->domain().reals();
  Buffer<double> components(parts * length);
  for (Index part = 0; part < parts; ++part) {
    const Index share = std::ssize(coefficients) / parts;
    Buffer<double> alone(coefficients.size(), 0.0);
    std::copy_n(&coefficients[part * share], share, &alone[part * share]);
    model.synthesis->Apply(alone, std::span(components).subspan(part * length, length), workspace);
  }
  return components;
}

}  // namespace lacuna
