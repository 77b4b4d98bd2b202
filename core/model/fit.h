// What a recovery is asked to minimise. A is the operator, B the basis and c the coefficients.

#ifndef LACUNA_CORE_MODEL_FIT_H_
#define LACUNA_CORE_MODEL_FIT_H_

#include <cstdint>
#include <variant>
#include <vector>

#include "core/runtime/space.h"

namespace lacuna {

// Basis pursuit: minimise l1(c) with A B c = y.
struct ExactFit {};

// Minimise l1(c) with norm(A B c - y) <= epsilon. A radius of 0 is the exact fit.
struct RadiusFit {
  double epsilon = 0;
};

// The same, at the radius that Gaussian noise of this size per sample rarely exceeds.
struct NoiseFit {
  double sigma = 0;
};

// The Lasso: minimise 0.5 norm(A B c - y)^2 + lambda l1(c), for lambda > 0.
struct PenalisedFit {
  double lambda = 0;
};

// The Lasso, with the lambda that best predicts held-out measurements.
struct CrossValidatedFit {};

enum class SparseMethod : std::uint8_t {
  kAutomatic,
  kMatchingPursuit,
  kCosamp,
  kHardThresholding,
  kProny,
  kExhaustive
};

// A small residual with at most `terms` non-zero coefficients. For the exhaustive search, 0 means
// as many as it takes.
struct SparsityFit {
  Index terms = 0;
  SparseMethod method = SparseMethod::kAutomatic;
};

// Least squares on the listed coefficients.
struct SupportFit {
  std::vector<Index> entries;
};

using Fit = std::variant<ExactFit, RadiusFit, NoiseFit, PenalisedFit, CrossValidatedFit,
                         SparsityFit, SupportFit>;

inline bool IsConvex(const Fit& fit) {
  return !std::holds_alternative<SparsityFit>(fit) && !std::holds_alternative<SupportFit>(fit);
}

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_FIT_H_
