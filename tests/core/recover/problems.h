// Seeded problems for the recovery tests, and a check of answers that shares no code with the
// judge.

#ifndef LACUNA_TESTS_CORE_RECOVER_PROBLEMS_H_
#define LACUNA_TESTS_CORE_RECOVER_PROBLEMS_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/model/model.h"
#include "core/recover/recover.h"

namespace lacuna::test {

using Vector = std::vector<double>;

// `entries` is row-major and real.
ModelSpec MatrixSpec(Index rows, const Vector& entries);
ModelSpec GaussianSpec(Index rows, Index columns, std::uint64_t seed);
ModelSpec TransformSpec(TransformKind kind, const Shape& shape, Index rows, std::uint64_t seed);

// Gaussian rows in which neighbouring columns have the given correlation.
Vector CorrelatedEntries(Index rows, Index columns, double correlation, std::uint64_t seed);

Model Build(ModelSpec spec);

// `count` entries from `space` with magnitudes of at least 0.1; the rest are zero.
Vector Spikes(Space space, Index count, std::uint64_t seed);
Vector Times(const LinearOperator& op, std::span<const double> x);
// Adds noise of the given share of the norm, and returns the noise's norm.
double AddNoise(Vector& y, double share, std::uint64_t seed);

Recovery Solve(const Model& model, const Vector& y, const Fit& fit = ExactFit{},
               const RecoverOptions& options = {});

double RelativeError(std::span<const double> found, std::span<const double> truth);

// The relative gap of a plain l1 fit in a basis, recomputed from the answer's vectors.
double RecomputedGap(const Model& model, const Vector& y, const Fit& fit, const Recovery& answer);

}  // namespace lacuna::test

#endif  // LACUNA_TESTS_CORE_RECOVER_PROBLEMS_H_
