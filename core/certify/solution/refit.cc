#include "core/certify/solution/refit.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr int kSupportChanges = 12;
constexpr int kNewtonSteps = 12;

Buffer<double> Residual(const Support& support, std::span<const double> values,
                        std::span<const double> y) {
  Buffer<double> residual(y.begin(), y.end());
  AddScaled(-1, support.Apply(values), residual);
  return residual;
}

// Solves for the step and for its derivative in lambda. A complex sign turns as its entry moves,
// which adds curvature across it.
bool SolveNewton(const Examination& exam, const Support& support, std::span<const double> values,
                 double lambda, Buffer<double>& step, Buffer<double>& slope) {
  if (exam.a.field() == Field::kReal) {
    step = support.Solve(step);
    slope = support.Solve(slope);
    return true;
  }
  NormalMatrix jacobian = support.gram();
  for (Index i = 0; i < std::ssize(values); i += 2) {
    const double weight = lambda / std::hypot(values[i], values[i + 1]);
    jacobian.At(i, i) += weight * slope[i + 1] * slope[i + 1];
    jacobian.At(i + 1, i + 1) += weight * slope[i] * slope[i];
    jacobian.At(i + 1, i) -= weight * slope[i] * slope[i + 1];
  }
  if (!jacobian.Factor(exam.workspace, exam.budget)) return false;
  jacobian.Solve(step);
  jacobian.Solve(slope);
  return true;
}

// Returns whether the support survived.
bool Converge(const Examination& exam, const Support& support, NoisyFit& fit,
              Buffer<double>& values) {
  const Index width = exam.a.width();
  for (int round = 0; round < kNewtonSteps && !values.empty(); ++round) {
    const Buffer<double> signs = Signs(values, exam.a.field());
    const Buffer<double> residual = Residual(support, values, fit.y);
    const Buffer<double> pull = support.Adjoint(residual);
    if (fit.epsilon > 0 && fit.lambda == 0) fit.lambda = Dot(pull, signs) / Dot(signs, signs);
    Buffer<double> step = pull;
    AddScaled(-fit.lambda, signs, step);
    Buffer<double> slope = signs;
    if (!SolveNewton(exam, support, values, fit.lambda, step, slope)) return true;
    if (fit.epsilon > 0) {
      const double norm = SafeNorm(residual);
      const double rise = (norm * (fit.epsilon - norm) + Dot(pull, step)) / Dot(pull, slope);
      fit.lambda += rise;
      AddScaled(-rise, slope, step);
    }
    if (!std::isfinite(SafeNorm(step))) return true;
    AddScaled(1, step, values);
    bool survived = true;
    for (Index i = 0; i < std::ssize(values); i += width) {
      const std::span<double> entry = std::span(values).subspan(i, width);
      if (Dot(entry, std::span(signs).subspan(i, width)) > 0) continue;
      std::ranges::fill(entry, 0.0);
      survived = false;
    }
    if (!survived) return false;
    if (SafeNorm(step) <= 1e-14 * SafeNorm(values)) break;
  }
  return true;
}

}  // namespace

void RefitExactly(const Support& support, std::span<const double> y, Buffer<double>& x) {
  Buffer<double> values = support.Gather(x);
  for (int round = 0; round < 3; ++round) {
    AddScaled(1, support.Solve(support.Adjoint(Residual(support, values, y))), values);
  }
  x = support.Scatter(values);
}

std::optional<Support> RefitNoisily(const Examination& exam, NoisyFit& fit, Buffer<double>& x) {
  const Field field = exam.a.field();
  for (int round = 0; round < kSupportChanges; ++round) {
    std::optional<Support> support = Support::Make(exam, x);
    if (!support || support->entries().empty()) return support;
    Buffer<double> values = support->Gather(x);
    const bool survived = Converge(exam, *support, fit, values);
    x = support->Scatter(values);
    if (!(fit.lambda > 0)) break;
    if (!survived) continue;

    const Buffer<double> pull = exam.Adjoint(exam.Residual(x, fit.y));
    std::vector<double> sizes = exam.Pulls(pull);
    for (const Index j : support->entries()) sizes[j] = 0;
    if (std::ranges::max(sizes) <= fit.lambda * (1 + kTieTolerance)) return support;
    const double seed = 1e-10 * MaxNorm(values, field) / fit.lambda;
    for (Index i = 0; i < std::ssize(x); ++i) {
      if (sizes[i / exam.a.width()] > fit.lambda * (1 + kTieTolerance)) x[i] = seed * pull[i];
    }
  }
  return std::nullopt;
}

}  // namespace lacuna
