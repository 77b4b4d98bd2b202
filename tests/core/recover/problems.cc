#include "tests/core/recover/problems.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <variant>

#include "core/linalg/random.h"

namespace lacuna::test {
namespace {

double Length(std::span<const double> v) {
  return std::sqrt(std::inner_product(v.begin(), v.end(), v.begin(), 0.0));
}

}  // namespace

ModelSpec MatrixSpec(Index rows, const Vector& entries) {
  const Index columns = std::ssize(entries) / rows;
  return {.shape = {columns},
          .sensing = DenseMatrix{rows, columns, Field::kReal,
                                 SharedValues::Adopt({entries.begin(), entries.end()})},
          .basis = {}};
}

ModelSpec GaussianSpec(Index rows, Index columns, std::uint64_t seed) {
  return {
      .shape = {columns}, .sensing = RandomMatrix{RandomKind::kGaussian, rows, seed}, .basis = {}};
}

ModelSpec TransformSpec(TransformKind kind, const Shape& shape, Index rows, std::uint64_t seed) {
  SampledTransform transform;
  transform.kind = kind;
  transform.rows = SeededRows{rows, seed};
  return {.shape = shape,
          .sensing = transform,
          .basis = {},
          .data_field = kind == TransformKind::kFourier ? Field::kComplex : Field::kReal};
}

Vector CorrelatedEntries(Index rows, Index columns, double correlation, std::uint64_t seed) {
  Vector entries(rows * columns);
  RandomStream(seed, RandomUse::kMatrix).FillNormal(entries);
  for (Index i = 0; i < std::ssize(entries); ++i) {
    if (i % columns > 0)
      entries[i] =
          correlation * entries[i - 1] + std::sqrt(1 - correlation * correlation) * entries[i];
  }
  return entries;
}

Model Build(ModelSpec spec) {
  Workspace workspace;
  return MakeModel(std::move(spec), workspace).value();
}

Vector Spikes(Space space, Index count, std::uint64_t seed) {
  RandomStream random(seed, RandomUse::kSignal);
  Vector x(space.reals(), 0.0);
  for (const Index j : random.Distinct(count, space.size)) {
    for (Index k = 0; k < Width(space.field); ++k)
      x[j * Width(space.field) + k] = random.Sign() * (0.1 + random.Uniform());
  }
  return x;
}

Vector Times(const LinearOperator& op, std::span<const double> x) {
  Workspace workspace;
  Vector y(op.range().reals());
  op.Apply(x, y, workspace);
  return y;
}

double AddNoise(Vector& y, double share, std::uint64_t seed) {
  Vector noise(y.size());
  RandomStream(seed, RandomUse::kNoise).FillNormal(noise);
  const double size = share * Length(y);
  const double factor = size / Length(noise);
  for (Index i = 0; i < std::ssize(y); ++i) y[i] += factor * noise[i];
  return size;
}

Recovery Solve(const Model& model, const Vector& y, const Fit& fit, const RecoverOptions& options) {
  Workspace workspace;
  return Recover(model, y, fit, options, {}, workspace).value();
}

double RelativeError(std::span<const double> found, std::span<const double> truth) {
  Vector difference(truth.begin(), truth.end());
  if (found.size() != truth.size()) return INFINITY;
  for (Index i = 0; i < std::ssize(found); ++i) difference[i] -= found[i];
  return Length(difference) / Length(truth);
}

double RecomputedGap(const Model& model, const Vector& y, const Fit& fit, const Recovery& answer) {
  const LinearOperator& op = *model.dictionary;
  const auto width = static_cast<std::size_t>(Width(op.domain().field));
  Workspace workspace;
  Vector u(op.domain().reals());
  op.ApplyAdjoint(answer.dual, u, workspace);
  double l1 = 0;
  double largest = 0;
  for (std::size_t j = 0; j < u.size(); j += width) {
    l1 += Length(std::span(answer.coefficients).subspan(j, width));
    largest = std::max(largest, Length(std::span(u).subspan(j, width)));
  }
  const double slope = std::inner_product(y.begin(), y.end(), answer.dual.begin(), 0.0);
  const double norm = Length(answer.dual);
  if (const auto* lasso = std::get_if<PenalisedFit>(&fit)) {
    const double shrink = std::max(1.0, largest / lasso->lambda);
    const double residual = RelativeError(Times(op, answer.coefficients), y) * Length(y);
    return std::abs(1 - (slope / shrink - 0.5 * std::pow(norm / shrink, 2)) /
                            (0.5 * residual * residual + lasso->lambda * l1));
  }
  const auto* radius = std::get_if<RadiusFit>(&fit);
  return std::abs(1 - (slope - (radius != nullptr ? radius->epsilon * norm : 0)) /
                          std::max(1.0, largest) / l1);
}

}  // namespace lacuna::test
